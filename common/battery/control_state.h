/* What the vehicle's control core has decided, in the form that it reports. The enums' numbers go on the wire. Each
 * list of names is in its enum's order, and ends with NULL. */
#pragma once

#include "common/battery/battery_type.h"

#include <stdbool.h>
#include <stdint.h>

enum {
    CHANNELS_MAX = 4
};

enum charge_stage {
    CHARGE_OFF, /* no supply, or no battery */
    CHARGE_CHECK,
    CHARGE_PRECHARGE,
    CHARGE_RECOVERY, /* of sulphated lead-acid */
    CHARGE_CONSTANT_CURRENT,
    CHARGE_PULSES,
    CHARGE_CONSTANT_VOLTAGE,
    CHARGE_FLOAT,
    CHARGE_DONE,
    CHARGE_PAUSED,  /* too hot, too cold or blocked; it goes on by itself */
    CHARGE_REFUSED, /* the battery is dead or of another kind; until unplugged, like the next two */
    CHARGE_TIMED_OUT,
    CHARGE_FAULT, /* the channel gave far more current than it measured */
    CHARGE_STAGE_COUNT,
};

extern const char *const charge_stage_names[CHARGE_STAGE_COUNT + 1];

/* How many of a bank's lights are lit: each colour lights those below it too. */
enum bank_light {
    LIGHT_UNLIT, /* drained, dead or unreadable */
    LIGHT_RED,
    LIGHT_YELLOW, /* above the low-charge limit */
    LIGHT_GREEN,  /* above half */
    LIGHT_COUNT,
};

extern const char *const bank_light_names[LIGHT_COUNT + 1];

enum speed_cap {
    CAP_NONE,
    CAP_PROTECTION,
    CAP_OPERATOR,
    CAP_DESTINATION,
    CAP_COUNT,
};

extern const char *const speed_cap_names[CAP_COUNT + 1];

enum control_flag {
    CONTROL_KNOWN = 1, /* without it the rest means nothing, as in a JSON sample */
    CONTROL_CHARGE_ALLOWED = 2,
    CONTROL_DISCHARGE_ALLOWED = 4,
    CONTROL_CRUISING = 8,
    CONTROL_CANNOT_ARRIVE = 16,
    CONTROL_THERMAL_LIGHT = 32,
    CONTROL_SIMULATED = 64, /* no real vehicle is behind the readings */
};

enum {
    CONDITION_KINDS = 64
};

struct control_state {
    uint32_t flags;
    uint64_t conditions; /* bit k is set while the condition of event kind k is active */
    enum speed_cap capped_by;
    uint32_t balancing; /* bit 0 is the first bank */
    enum bank_light lights[BANKS_MAX];
    int channel_count;
    enum charge_stage stages[CHANNELS_MAX];
};

/* Which of Linux's IIO, hwmon, GPIO, PWM and LED files is wired to what: the [inputs] and [outputs] of agent.conf.
 *
 * Each key is a list with commas. An entry is `-` for a gap, or  [!]PATH [* GAIN] [+ OFFSET]  where ! is active low. */
#pragma once

#include "common/base/error.h"

#include <stddef.h>

enum wire_role {
    WIRE_BANK_V,
    WIRE_TAP_V, /* from the pack's negative end to the top of each bank */
    WIRE_VOLTAGE,
    WIRE_CURRENT,
    WIRE_BANK_TEMP,
    WIRE_THROTTLE,
    WIRE_BRAKE,
    WIRE_CRUISE,
    WIRE_CHARGER_PRESENT,
    WIRE_CHANNEL_V,
    WIRE_CHANNEL_A,
    WIRE_CHANNEL_TEMP,

    WIRE_CONTACTOR,
    WIRE_CHARGE_SWITCH,
    WIRE_DISCHARGE_SWITCH,
    WIRE_BALANCING,
    WIRE_CHANNEL_PWM,
    WIRE_RED_LIGHTS,
    WIRE_YELLOW_LIGHTS,
    WIRE_GREEN_LIGHTS,
    WIRE_THERMAL_LIGHT,
    WIRE_ROLE_COUNT,
};

/* Each group has a thread, so that a slow thermometer holds up neither the throttle nor the contactor. */
enum wire_group {
    WIRES_OF_PACK,
    WIRES_OF_TEMPS,
    WIRES_OF_RIDER,
    WIRES_OF_CHARGER,
    WIRES_OF_POWER,
    WIRES_OF_LIGHTS,
    WIRE_GROUP_COUNT,
};

enum wire_shape {
    WIRE_SINGLE,
    WIRE_PER_BANK,
    WIRE_PER_CHANNEL,
};

struct wire_type {
    const char *key;
    enum wire_group group;
    enum wire_shape shape;
    const char *help;
};

extern const struct wire_type wire_types[WIRE_ROLE_COUNT];

enum {
    WIRE_PATH_SIZE = 256,
    WIRING_MAX_BYTES = 12 << 10,
};

struct wire {
    enum wire_role role;
    int place;                 /* in its list: the bank or channel, from 0 */
    char path[WIRE_PATH_SIZE]; /* may hold wildcards, since the kernel numbers devices as it finds them */
    bool active_low;
    float gain, offset;
};

/* Starts zeroed. */
struct wiring {
    int counts[WIRE_ROLE_COUNT]; /* gaps included */
    size_t starts[WIRE_ROLE_COUNT], used;
    char text[WIRING_MAX_BYTES];
};

MUST_CHECK bool wiring_add(struct wiring *wiring, enum wire_role role, const char *list, struct error *err);

/* How many wires the group has, gaps left out. With `wires`, it fills them in too, in the order of the roles. */
int wiring_list(const struct wiring *wiring, enum wire_group group, struct wire *wires);

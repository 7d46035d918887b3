/* A charger of up to four independent channels, each a step-down converter across an equal share of the banks. Every
 * channel runs its chemistry's sequence (charge_sequence.h) and regulates to the current and voltage that the sequence
 * demands. */
#pragma once

#include "agent/core/charge_sequence.h"
#include "agent/core/regulator.h"
#include "common/monitor/protection.h"

struct charger_config {
    int channels; /* 0 where the charger is not ours to drive */
    enum regulator_kind regulator;
    bool pulsed;    /* staged pulses in place of constant current */
    float supply_v; /* of the converters */
    int duty_steps; /* from off to fully on */
    float loop_ohm; /* a channel's inductor, leads and battery, to within a factor of two */
};

/* What a channel measures. NAN switches it off. */
struct channel_reading {
    float voltage_v; /* across all of its banks */
    float charge_a;  /* into them */
    float temp_c;    /* or NAN, to go by the banks' own sensors */
};

struct charger_input {
    bool present;    /* the supply is on, or a charger that is not ours is plugged in */
    bool is_unknown; /* its sensor cannot be read, so `present` is stale and no channel may run */
    struct channel_reading channels[CHANNELS_MAX];
};

struct channel_output {
    float duty; /* from 0 to 1 */
    enum charge_stage stage;
};

struct channel {
    struct charge_sequence sequence;
    struct regulator current, voltage;
    int duty, moved;    /* in steps; a duty of 0 is off */
    float awaited_s;    /* for the last move to show in the current */
    float bank_above_v; /* the highest bank's voltage, less the channel's own per bank */
    bool restarting;
};

struct charger {
    struct charger_config config;
    struct channel channels[CHANNELS_MAX];
};

/* NULL if the charger suits the type; otherwise a sentence that starts with the member at fault. */
const char *charger_config_problem(const struct charger_config *config, const struct battery_type *type);

void charger_init(struct charger *charger, const struct charger_config *config);

/* The next step acts as though it had been unplugged, so every channel begins again with the check. */
void charger_restart(struct charger *charger);

/* Adds the events that are active on its channels. */
void charger_list_active(const struct charger *charger, int series, struct event_list *active);

/* After a power cut. A channel that had failed stays stopped until it is unplugged. Any other clears its stage's event,
 * and begins again with the check. */
void charger_restore(struct charger *charger, int channel, enum charge_stage stage);

/* How many parts of the pack are being charged independently, from 1. Their voltages say nothing about each other. */
int charger_groups(const struct charger *charger, const struct charger_input *input);

/* One period: 20 ms is best; 0.2 s will do for pulses, and a second without. It keeps within `verdict` and adds its
 * events there. */
void charger_step(struct charger *charger, const struct battery_type *type, const struct charger_input *input,
                  uint32_t balancing, float limit_a, float dt_s, struct protection_verdict *verdict,
                  struct channel_output outputs[CHANNELS_MAX]);

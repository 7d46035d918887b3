/* The stages of one battery's charge, for each chemistry: what current and voltage to ask for, and when to stop. */
#pragma once

#include "common/battery/control_state.h"
#include "common/monitor/rules.h"

/* One channel's battery, as of now. */
struct charge_view {
    bool powered;
    bool balancing;
    bool current_runaway; /* by the pack's own current sensor */
    int first_bank;
    float bank_v; /* the highest */
    float lowest_v;
    float charge_a;
    float temp_c;       /* the hottest, or NAN */
    float max_a;        /* what protection allows */
    float resolution_v; /* how far below a ceiling the regulator may rest */
};

/* Both are ceilings. A current of 0 switches the converter off. */
struct charge_demand {
    enum charge_stage stage;
    float current_a, bank_v;
};

/* All zeros is off. */
struct charge_sequence {
    enum charge_stage stage; /* never CHARGE_PAUSED */
    bool too_hot, recovered;
    int pulse_level;
    float rest_v;   /* at the check */
    float ready_s;  /* how long the stage's end condition has held */
    float mean_a;   /* over the last seconds */
    float second_s; /* the part of a second not yet counted: floats cannot add 20 ms to hours */
    int32_t stage_s, total_s;
};

struct charge_demand charge_sequence_step(struct charge_sequence *sequence, const struct battery_type *type,
                                          bool pulsed, const struct charge_view *view, float dt_s,
                                          struct event_list *events);

/* Adds the active event of its stage, if any. */
void charge_sequence_list_active(const struct charge_sequence *sequence, int first_bank, struct event_list *active);

/* The battery gauge: readings of a pack in, charge, health and usable energy out. The monitor runs it, and
 * common/wire/gauge_state.h saves what it has learned of a pack.
 *
 * A gauge is plain data apart from its pointer to the model, so a copy is a second gauge. To try another model, copy
 * the gauge, call gauge_switch_model on the copy and step both. */
#pragma once

#include "common/battery/banks.h"
#include "common/battery/features.h"
#include "common/battery/health.h"
#include "common/battery/method.h"
#include "common/battery/reading.h"
#include "common/battery/sampling.h"
#include "common/battery/usable_energy.h"
#include "common/monitor/activity.h"

/* Of the whole pack. All NAN until a reading has had a voltage, or a saved state has been restored. */
struct pack_estimate {
    float soc_pct;        /* the charge to show: 0 to 100, and it never jumps */
    float soc_sigma_pct;  /* one standard deviation; NAN if the method cannot tell */
    float depth_ah;       /* below full: the best estimate, which may jump */
    float soh_pct;        /* capacity_ah against the rating */
    float soh_sigma_pct;  /* one standard deviation; NAN if it cannot be told */
    float capacity_ah;    /* what it would give, from full, in a standard test */
    float resistance_ohm; /* at room temperature */
    float usable_wh;      /* until the weakest bank reaches cut-off, if the recent kind of load goes on */
    float predicted_v;    /* for the last reading's current, before its voltage was seen */
    enum situation situation;
    float bank_soc_pct[BANKS_MAX];
};

struct gauge {
    struct pack_estimate estimate; /* callers read this, and nothing below it */

    const struct cell_model *model;
    enum method_id method;
    struct cell_rating cell;
    int series, parallel;

    bool started;        /* `state` has been set up */
    float unobserved_s;  /* since the last sample that the method saw */
    float depth;         /* the method's last */
    float temp_c;        /* the last that was known */
    float above_model_v; /* while in use */
    struct load_history history;
    struct load_forecast forecast;
    struct banks banks;
    enum current_sampling current_sampling; /* a caller that knows it sets it after gauge_init */
    struct sampling sampling;
    struct activity_detector activity;
    struct operating_features features;
    struct health health;
    union method_state state;
};

/* For a pack of which nothing is known. `model` must outlast the gauge, and suit the type (cell_model_suits). */
void gauge_init(struct gauge *gauge, const struct battery_type *type, const struct cell_model *model,
                enum method_id method);

/* Takes a reading made `dt_s` after the last: from 0 (the first) to days, and about a second as a rule. Any value may
 * be NAN. The pack's voltage and its banks' stand in for each other; with no current, `dt_s` counts as unobserved.
 * Returns `&gauge->estimate`. */
const struct pack_estimate *gauge_step(struct gauge *gauge, const struct pack_reading *reading, float dt_s);

/* Says that `span_s` went by unobserved, with the power off or in a gap; INFINITY if nobody knows how long. The pack
 * may have rested, drained or been charged. Leave that span out of the next step's `dt_s`. */
void gauge_skip(struct gauge *gauge, float span_s);

/* One run of the gauge, so that a caller can put a second gauge through the same. */
struct gauge_run {
    struct pack_reading reading; /* with the mean current */
    float dt_s;
    float gap_s; /* skipped before it; usually 0 */
};

void gauge_run(struct gauge *gauge, const struct gauge_run *run);

/* The energy to be had before cut-off under a load of this mean and these peaks, at the present temperature. */
float gauge_usable_wh(const struct gauge *gauge, float mean_w, float peak_w);

/* Goes on with another model. What is known of the pack stays, and the charge shown does not jump. */
void gauge_switch_model(struct gauge *gauge, const struct cell_model *model);

/* For gauge_state.c: sets the method up for a rested cell at this depth, and brings the estimate up to date. */
void gauge_start_at(struct gauge *gauge, float depth);

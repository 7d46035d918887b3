/* Two models on the same readings. A vehicle never knows its true charge, so each is judged on what can be checked:
 * how well it forecasts the cells' voltage through a ride, from the current alone. A gauge's prediction for the next
 * second would not do, as a filter that sees the voltage makes up for nearly any model. No I/O and no clock. */
#pragma once

#include "common/monitor/gauge.h"
#include "common/wire/release.h"

/* A mean that forgets after about half an hour of riding. */
struct error_meter {
    float mean_mv;
    float span_s;
};

/* Starts zeroed. It outlives a power cut, so that short runs add up. */
struct trial_progress {
    float waited_s, ridden_s;
    struct error_meter running, shadow; /* over the same readings */
    struct error_meter reported;        /* the running model's, whether or not there is a trial */
};

extern const struct field trial_progress_fields[];

struct model_trial {
    struct trial_progress progress;
    const struct cell_model *shadow_model; /* NULL between trials */
    bool shadow_is_set;
    struct gauge shadow;
    float settling_left_s;

    /* Copies of the two gauges from early in the ride, that have been shown no voltage since. */
    struct gauge running_forecast, shadow_forecast;
    float forecast_left_s; /* 0 while there are none */
};

/* Starts afresh with this model in shadow, or with NULL ends the trial. */
void trial_begin(struct model_trial *trial, const struct cell_model *shadow_model);

/* Says that the running gauge has started afresh, as on another pack. */
void trial_follow_pack(struct model_trial *trial);

/* Takes the reading that `gauge` has just taken. */
void trial_step(struct model_trial *trial, const struct gauge *gauge, const struct gauge_run *run);

/* Puts the shadow in the gauge's place, with no jump in the charge shown, and starts a trial with the old model in
 * shadow. */
void trial_swap(struct model_trial *trial, struct gauge *gauge);

/* NAN until there has been enough riding to tell. */
float error_meter_mv(const struct error_meter *meter);

/* On a charger counts. */
bool gauge_is_parked(const struct gauge *gauge);

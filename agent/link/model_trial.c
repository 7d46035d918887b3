#include "agent/link/model_trial.h"

#include <math.h>

#define LOADED_RATE 0.05f
#define LONGEST_SAMPLE_S 10.0f /* so that one row after a gap does not outweigh a ride */
#define SETTLING_S 20.0f       /* for a gauge to find its feet on another model or pack */
#define FORECAST_S 600.0f
#define MIN_SPAN_S 30.0f
#define MEMORY_S 1800.0f
#define WORST_MV 2000.0f /* also what having no prediction counts as */
#define LONGEST_S 1e7f

#define PROGRESS(name, member, max)                                                                                    \
    {                                                                                                                  \
        FIELD_NAMED(name, struct trial_progress, member), 0, max                                                       \
    }

const struct field trial_progress_fields[] = {
    PROGRESS("waited_s", waited_s, LONGEST_S),
    PROGRESS("ridden_s", ridden_s, LONGEST_S),
    PROGRESS("running_mv", running.mean_mv, 2 * WORST_MV),
    PROGRESS("running_s", running.span_s, MEMORY_S),
    PROGRESS("shadow_mv", shadow.mean_mv, 2 * WORST_MV),
    PROGRESS("shadow_s", shadow.span_s, MEMORY_S),
    PROGRESS("reported_mv", reported.mean_mv, 2 * WORST_MV),
    PROGRESS("reported_s", reported.span_s, MEMORY_S),
    {0},
};

float error_meter_mv(const struct error_meter *meter)
{
    return meter->span_s >= MIN_SPAN_S ? meter->mean_mv : NAN;
}

static void meter_add(struct error_meter *meter, float error_mv, float span_s)
{
    meter->span_s = fminf(meter->span_s + span_s, MEMORY_S);
    meter->mean_mv += (fminf(error_mv, WORST_MV) - meter->mean_mv) * span_s / meter->span_s;
}

/* Against the same voltage as a gauge goes by. NAN if the reading has none. */
static float forecast_error_mv(struct gauge *forecast, const struct pack_reading *reading, float dt_s)
{
    struct pack_reading blind = *reading;
    blind.voltage_v = NAN;
    for (int bank = 0; bank < forecast->series; bank++)
        blind.bank_v[bank] = NAN;
    float series = (float)forecast->series, forecast_v = gauge_step(forecast, &blind, dt_s)->predicted_v / series;

    struct spread banks = spread_of(reading->bank_v, forecast->series);
    float cell_v =
        banks.known == forecast->series || isnan(reading->voltage_v) ? banks.mean : reading->voltage_v / series;
    return 1000 * fabsf(forecast_v - cell_v);
}

void trial_begin(struct model_trial *trial, const struct cell_model *shadow_model)
{
    trial->progress = (struct trial_progress){.reported = trial->progress.reported};
    trial->shadow_model = shadow_model;
    trial->shadow_is_set = false;
}

void trial_follow_pack(struct model_trial *trial)
{
    trial->shadow_is_set = false;
    trial->settling_left_s = SETTLING_S;
    trial->forecast_left_s = 0;
}

static void set_shadow(struct model_trial *trial, const struct gauge *gauge)
{
    trial->shadow = *gauge;
    gauge_switch_model(&trial->shadow, trial->shadow_model);
    trial->shadow_is_set = true;
    trial->settling_left_s = SETTLING_S;
    trial->forecast_left_s = 0;
}

/* `load_s` is how much of the step counts as riding. */
static void score_forecasts(struct model_trial *trial, const struct pack_reading *reading, float dt_s, float load_s)
{
    struct trial_progress *progress = &trial->progress;
    float running_mv = forecast_error_mv(&trial->running_forecast, reading, dt_s);
    float shadow_mv = trial->shadow_model ? forecast_error_mv(&trial->shadow_forecast, reading, dt_s) : NAN;
    trial->forecast_left_s = fmaxf(trial->forecast_left_s - load_s, 0);
    if (!(load_s > 0) || (isnan(running_mv) && isnan(shadow_mv)))
        return;
    meter_add(&progress->reported, running_mv, load_s);
    if (trial->shadow_model) {
        progress->ridden_s = fminf(progress->ridden_s + load_s, LONGEST_S);
        meter_add(&progress->running, running_mv, load_s);
        meter_add(&progress->shadow, shadow_mv, load_s);
    }
}

void trial_step(struct model_trial *trial, const struct gauge *gauge, const struct gauge_run *run)
{
    const struct pack_reading *reading = &run->reading;
    float dt_s = run->dt_s;
    if (trial->shadow_model) {
        trial->progress.waited_s = fminf(trial->progress.waited_s + run->gap_s + dt_s, LONGEST_S);
        if (trial->shadow_is_set)
            gauge_run(&trial->shadow, run);
        else
            set_shadow(trial, gauge);
    }
    trial->settling_left_s = fmaxf(trial->settling_left_s - dt_s, 0);

    /* After a gap in the current, only a voltage can set a gauge going again. */
    if (gauge_is_parked(gauge) || isnan(reading->current_a) || run->gap_s > 0)
        trial->forecast_left_s = 0;
    bool is_loaded = reading->current_a > LOADED_RATE * gauge->cell.capacity_ah * (float)gauge->parallel;
    if (trial->forecast_left_s > 0) {
        score_forecasts(trial, reading, dt_s, is_loaded ? fminf(dt_s, LONGEST_SAMPLE_S) : 0);
    } else if (is_loaded && trial->settling_left_s == 0 && isfinite(gauge->estimate.predicted_v)) {
        trial->running_forecast = *gauge;
        trial->shadow_forecast = trial->shadow;
        trial->forecast_left_s = FORECAST_S;
    }
}

bool gauge_is_parked(const struct gauge *gauge)
{
    return gauge->started && gauge->features.usage.activity != ACTIVITY_IN_USE;
}

/* The whole gauge changes places, not only its model: what a bad model has taught a gauge must leave with it. */
void trial_swap(struct model_trial *trial, struct gauge *gauge)
{
    if (!trial->shadow_is_set)
        set_shadow(trial, gauge);
    struct gauge old = *gauge;
    *gauge = trial->shadow;
    gauge->estimate.soc_pct = old.estimate.soc_pct;
    trial->shadow = old;
    trial->shadow_model = old.model;
    trial->forecast_left_s = 0;
    trial->progress = (struct trial_progress){.reported = trial->progress.shadow};
}

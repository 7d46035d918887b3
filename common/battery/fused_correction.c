/* What a sample's voltage tells the filter. */
#include "common/battery/coulomb_counting.h"
#include "common/battery/fused_parts.h"
#include "common/battery/scalar.h"

#define MISFIT_RISES_S 30.0f
#define MISFIT_FALLS_S 300.0f
#define PASSING_ERROR_MISSES 2.5f

/* What is new in each sample. */
#define NOISE_V 0.012f
#define NOISE_OF_LOSS 0.035f
#define NOISE_OF_STEP_V 0.05f /* per unit of rate: current and voltage are not sampled at quite the same moment */
#define NOISE_OF_POSITION 0.01f
#define OUTLIER_SIGMAS 4.0f
#define SLOPE_REACH_SIGMAS 3.0f

#define JUMP_POSITION 0.1f
#define JUMP_CONFIRMED_S 20.0f
#define JUMP_MIN_READINGS 2.0f
#define GAP_DOUBT 2.0f       /* times the charge that would explain the miss */
#define TELLING_SLOPE_V 0.3f /* over the whole span */
#define MAX_UNSEEN_RATE 1.0f
#define RECHARGED_SHARE 0.33f    /* of its depth: an empty cell can recover, by resting alone, to look half full */
#define RECOVERED_AFTER_S 900.0f /* of rest, by when most of that has been seen */

#define TOP_LEEWAY_V 0.015f
#define TAIL_RATE 0.06f
#define TAIL_H 0.3f /* the charge still to come in a charger's tail is about its current for this long */
#define TOP_SIGMA 0.003f
#define CHARGED_SIGMA 0.005f
#define QUIET_RATE 0.025f
#define QUIET_AFTER_S 300.0f
#define QUIET_SIGMA 0.01f
#define SIGN_EVERY_S 600.0f /* a sign that goes on counts as one measurement in this time */

/* The voltage that the filter expects, and how it depends on each state. */
struct expectation {
    float voltage_v, loss_v;
    float passing_v; /* the part of `voltage_v` that makes up for passing errors */
    float busy;      /* from 0 at rest to 1 in use */
    float slopes[FUSED_STATE_COUNT];
    float noise_variance;
};

/* Each shape peaks at 1. */
static void set_curve_slopes(float position, float slopes[FUSED_STATE_COUNT])
{
    float arch = fmaxf(4 * position * (1 - position), 0);
    slopes[FUSED_CURVE_LEVEL] = 1;
    slopes[FUSED_CURVE_ARCH] = arch;
    slopes[FUSED_CURVE_WAVE] = 2.6f * arch * (1 - 2 * position);
}

static struct expectation expect(struct fused *fused, const struct cell_model *model, float temp_c)
{
    const struct ecm *ecm = &model->ecm;
    const float *rates = fused->history.rates;
    float position = fused->mean[FUSED_POSITION];
    struct ecm_load load = fused_load(fused, model, &fused->history, temp_c);
    struct ecm_voltage modelled = ecm_at(ecm, &load, position);

    /* The slope is taken under the mean load. Were it to swing with each second's, the filter would read the charge
     * from how the resistance varies with it, which the model knows far less well than it would seem to. */
    struct load_history smooth = fused->history;
    for (int lag = 0; lag < LAG_MINUTES; lag++)
        smooth.rates[lag] = rates[LAG_MINUTES];
    load = fused_load(fused, model, &smooth, temp_c);
    float reach = clamp(SLOPE_REACH_SIGMAS * kalman_sigma(fused_filter(fused), FUSED_POSITION), 0.005f, 0.2f);
    float near = fmaxf(position - reach, -0.002f), near_v = ecm_at(ecm, &load, near).voltage_v;
    float slope = (ecm_at(ecm, &load, near + 2 * reach).voltage_v - near_v) / (2 * reach);
    float bend_v = near_v + slope * (position - near) - ecm_at(ecm, &load, position).voltage_v;

    float busy = fused->activity / (fused->activity + 0.1f * ecm->usual_rate);
    struct expectation expected = {.voltage_v = modelled.voltage_v};
    expected.loss_v = modelled.fast_loss_v + modelled.slow_loss_v;
    expected.slopes[FUSED_POSITION] = fminf(slope, 0);
    expected.slopes[FUSED_LOG_SPAN] = fminf(slope, 0) * ecm_wear_shift(ecm, position);
    expected.slopes[FUSED_RESISTANCE_RATIO] = -expected.loss_v;
    set_curve_slopes(position, expected.slopes);
    expected.slopes[FUSED_LASTING_ERROR] = 1;
    expected.slopes[FUSED_PASSING_ERROR] =
        PASSING_ERROR_MISSES * fused_model_error_v(fused, model, temp_c) * (0.1f + busy);
    expected.slopes[FUSED_FAST_LOSS_ERROR] = -modelled.fast_loss_v;
    expected.slopes[FUSED_SLOW_LOSS_ERROR] = -modelled.slow_loss_v;
    for (int state = FUSED_UNSEEN_LOAD; state < FUSED_STATE_COUNT; state++)
        expected.slopes[state] = 1;
    for (int state = FUSED_CURVE_LEVEL; state < FUSED_STATE_COUNT; state++)
        expected.voltage_v += expected.slopes[state] * fused->mean[state];

    expected.busy = busy;
    expected.passing_v = expected.slopes[FUSED_PASSING_ERROR] * fused->mean[FUSED_PASSING_ERROR];

    float step_v = NOISE_OF_STEP_V * typical_resistance_ratio(temp_c) * (rates[LAG_NONE] - rates[LAG_SECOND]);
    expected.noise_variance = square(voltage_scale(&model->rating)) * (square(NOISE_V) + square(step_v)) +
                              square(NOISE_OF_LOSS * modelled.fast_loss_v) + square(bend_v) +
                              square(NOISE_OF_POSITION * slope * busy);
    return expected;
}

/* Near empty the curve is so steep that, going by its slope there, even a full pack's voltage is only a small miss. */
static bool was_recharged(const struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    float position = fused->mean[FUSED_POSITION], depth = position * model->curve.span;
    float recovered_depth = fused->quiet_s >= RECOVERED_AFTER_S ? depth - LOST_DEPTH : RECHARGED_SHARE * depth;
    return position > 1 - LOST_DEPTH && sample_looked_up_depth(&model->curve, sample) < recovered_depth &&
           charge_moved_unobserved(&model->curve, sample, depth);
}

/* Whether the miss is too large for the model's errors: the pack was charged or swapped unseen, or the sensor lies. */
static bool is_jump(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample,
                    const struct expectation *expected)
{
    float miss_v = fabsf(sample->voltage_v - expected->voltage_v), slope = -expected->slopes[FUSED_POSITION];
    float usual_v = 4 * fused_error_sigma(fused, model, sample->temp_c, FUSED_LASTING_ERROR) +
                    3 * slope * kalman_sigma(fused_filter(fused), FUSED_POSITION) + 0.5f * fabsf(expected->loss_v);
    if (sample->unobserved_s > 0)
        return miss_v > usual_v + JUMP_POSITION / 4 * slope || was_recharged(fused, model, sample);
    return miss_v > usual_v + JUMP_POSITION * slope + OUTLIER_SIGMAS * sqrtf(expected->noise_variance);
}

/* A pack may be topped up or ridden a little in a gap. A miss too small for a jump is then still likelier to be charge
 * than a new error of the model, except where the curve is too flat to tell. */
static void doubt_charge_after_gap(struct fused *fused, const struct cell_model *model,
                                   const struct cell_sample *sample, const struct expectation *expected)
{
    float miss_v = fabsf(sample->voltage_v - expected->voltage_v), slope = -expected->slopes[FUSED_POSITION];
    float usual_v = fused_error_sigma(fused, model, sample->temp_c, FUSED_LASTING_ERROR);
    if (miss_v < usual_v || slope < TELLING_SLOPE_V * voltage_scale(&model->rating))
        return;
    float sigma = fminf(GAP_DOUBT * miss_v / slope, MAX_UNSEEN_RATE * sample->unobserved_s / SECONDS_PER_HOUR);
    kalman_wander(fused_filter(fused), FUSED_POSITION, square(sigma), LOST_DEPTH);
}

static void follow_misfit(struct fused *fused, const struct expectation *expected, const struct cell_sample *sample)
{
    float miss_v = sample->voltage_v - expected->voltage_v + expected->passing_v;
    float squared = fmaxf(square(miss_v) - square(2 * sample->interval.voltage_sigma_v), 0);
    float memory_s = squared > 9 * square(fused->misfit_v) ? MISFIT_RISES_S : MISFIT_FALLS_S;
    fused->misfit_v =
        sqrtf(lagged(square(fused->misfit_v), squared, fminf(sample->dt_s, 10) * expected->busy, memory_s));
}

static void correct(struct fused *fused, const struct expectation *expected, float voltage_v)
{
    struct kalman_sum sum = kalman_sum(fused_filter(fused), expected->slopes);
    float miss_v = voltage_v - expected->voltage_v, variance = sum.variance + expected->noise_variance;
    /* Huber's rule: an outlier pulls no harder than a miss at the limit. */
    float widening = fmaxf(fabsf(miss_v) / (OUTLIER_SIGMAS * sqrtf(variance)), 1);
    kalman_correct(fused_filter(fused), &sum, miss_v, variance * widening - sum.variance);
}

/* Two things are plain without the model: a charger's tail means a full cell, and what a parked vehicle's sensor reads
 * is mostly its offset. */
static void read_signs(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    float samples_per_sign = fmaxf(SIGN_EVERY_S / fmaxf(sample->dt_s, 1e-3f), 1);
    float rate = fused->history.rates[LAG_NONE];
    bool at_top = sample->voltage_v > model->rating.max_v - TOP_LEEWAY_V * voltage_scale(&model->rating);
    if (at_top && fabsf(sample->rate) < TAIL_RATE && fabsf(fused->history.rates[LAG_HALF_MINUTE]) < TAIL_RATE) {
        float to_come = TAIL_H * typical_resistance_ratio(sample->temp_c) * fmaxf(-rate, 0);
        kalman_observe(fused_filter(fused), FUSED_POSITION, to_come, square(TOP_SIGMA + to_come) * samples_per_sign);
        /* Chargers stop at different currents, so however long the tail, "full" stays a little vague. */
        if (fused->history.rates[LAG_QUARTER_HOUR] < -0.01f)
            kalman_wander(fused_filter(fused), FUSED_POSITION, 1, CHARGED_SIGMA);
    }

    bool quiet = !at_top && fabsf(sample->rate) < QUIET_RATE;
    fused->quiet_s = quiet ? fminf(fused->quiet_s + sample->dt_s, SETTLED_AFTER_S) : 0;
    /* A lead-acid battery is rated for loads that small, and its voltage shows the offset soon enough. */
    if (fused->quiet_s >= QUIET_AFTER_S && model->rating.chemistry != CHEMISTRY_LEAD_ACID)
        kalman_observe(fused_filter(fused), FUSED_OFFSET, sample->rate, square(QUIET_SIGMA) * samples_per_sign);
}

/* No charger fills a pack as fast as a swap does. */
static void restart_after_jump(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample,
                               float rate)
{
    float before = fused->mean[FUSED_POSITION];
    float chargeable = 2 * (sample->unobserved_s + sample->dt_s + fused->doubt_s) / SECONDS_PER_HOUR;
    fused_restart(fused, model, sample, rate);
    if (before - fused->mean[FUSED_POSITION] > chargeable + LOST_DEPTH)
        fused_forget_cell(fused, model);
}

static void take_voltage(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample,
                         const struct expectation *expected)
{
    if (fused->search.left_s > 0 && sample->unobserved_s == 0) {
        fused_search_step(fused, model, sample);
    } else if (!is_jump(fused, model, sample, expected)) {
        fused->doubt_s = 0;
        if (sample->unobserved_s > 0)
            doubt_charge_after_gap(fused, model, sample, expected);
        follow_misfit(fused, expected, sample);
        correct(fused, expected, sample->voltage_v);
        read_signs(fused, model, sample);
    } else if (sample->unobserved_s > 0 || fused->doubt_s >= JUMP_CONFIRMED_S) {
        restart_after_jump(fused, model, sample, fused->history.rates[LAG_NONE]);
    } else {
        fused->doubt_s += fminf(sample->dt_s, JUMP_CONFIRMED_S / JUMP_MIN_READINGS);
    }
}

float fused_correct(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample, bool counted)
{
    struct expectation expected = expect(fused, model, sample->temp_c);
    expected.noise_variance += square(sample->interval.voltage_sigma_v);
    if (isnan(sample->voltage_v))
        return expected.voltage_v;
    if (counted)
        take_voltage(fused, model, sample, &expected);
    else
        fused_restart(fused, model, sample, fused->history.rates[LAG_NONE]);
    return expected.voltage_v;
}

/* Fits the voltage model of common/battery/ecm.h, together with each stretch's starting charge, age and sensor
 * offset. Steps of the shared tables alternate with steps of what is each stretch's own. */
#include "common/base/memory.h"
#include "common/battery/cell.h"
#include "common/battery/scalar.h"
#include "server/training/ecm_step.h"
#include "server/training/ecm_summary.h"
#include "server/training/training.h"

#include <stdlib.h>

#define LABORATORY_WEIGHT 0.3f /* beside rides, which are what the model is for */
#define UNANCHORED_SIGMA 0.1f
#define FIRST_SPAN_SIGMA 0.03f
#define MIN_SPAN_SIGMA 0.01f
#define LABORATORY_SPAN_FREEDOM 3.0f /* a laboratory's tests may be months apart */
#define FLEET_SPAN_SIGMA 0.06f
#define MIN_RESISTANCE_SIGMA 0.03f
#define FLEET_RESISTANCE_SIGMA 0.15f
#define STEADY_OFFSET_SIGMA 0.002f /* of a cycler, or of any one sensor from day to day */
#define FLEET_OFFSET_SIGMA 0.015f
#define MAX_FLEET_LOG_SPAN 0.2f
#define NEW_SPAN 0.95f
#define MAX_FLEET_OFFSET 0.05f
#define MISFIT_LIMIT 3.0f /* times the median */

#define STEP_S 15.0f
#define STEP_SIGMA 0.1f
#define STEP_RATE 0.03f
#define IN_USE_S 60.0f
#define ROUNDING_V 2e-5f /* keeps the file short */

enum {
    STEPS = 8,
    MAX_ROWS_FITTED = 1000 * 1000,
};

struct fitting {
    struct fit_setting setting;
    struct typical_cell typical;
    struct stretch_fit *fits;
    size_t count;
    bool has_rides;
};

static int compare_floats(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

/* Sorts the values. */
static float quantile(float *values, size_t count, float share)
{
    qsort(values, count, sizeof *values, compare_floats);
    return values[(size_t)(share * (float)count)];
}

/* The depth at which the tests reached cut-off. Failing those, the rating, unless rides went deeper. */
static float first_span(const struct dataset *data)
{
    AUTO_FREE float *to_cut_off = memory_new(data->stretch_count, sizeof(float));
    AUTO_FREE float *all = memory_new(data->stretch_count, sizeof(float));
    size_t count = 0;
    for (size_t i = 0; i < data->stretch_count; i++) {
        const struct stretch *stretch = &data->stretches[i];
        all[i] = stretch->deepest_ah / data->rating.capacity_ah;
        if (stretch->starts_full && stretch->reaches_cut_off && all[i] > 0.3f)
            to_cut_off[count++] = all[i];
    }
    return count > 0 ? quantile(to_cut_off, count, 0.5f) : fmaxf(quantile(all, data->stretch_count, 0.8f), NEW_SPAN);
}

static bool is_like_use(const struct fitting *fitting, const struct stretch *stretch)
{
    return fitting->has_rides ? stretch->kind == LOG_KIND_DRIVE : stretch->kind != LOG_KIND_CHARGE;
}

static float usual_rate(const struct fitting *fitting)
{
    const struct cell_rating *rating = fitting->setting.rating;
    double sum = 0, all_s = 0;
    for (const struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        float recent = 0;
        for (size_t i = 0; is_like_use(fitting, fit->stretch) && i < fit->stretch->count; i++) {
            const struct dataset_row *row = &fit->stretch->rows[i];
            float rate = row->current_a / rating->capacity_ah;
            recent = lagged(recent, rate, row->dt_s, IN_USE_S);
            if (recent > 0.03f && fabsf(rate) > 0.01f) {
                sum += rate * counted_s(row);
                all_s += counted_s(row);
            }
        }
    }
    return sum > 0 ? clamp((float)(sum / all_s), 0.01f, 10) : standard_rate(rating->chemistry) / 2;
}

static float first_position(const struct fitting *fitting, const struct stretch *stretch)
{
    const struct fit_setting *setting = &fitting->setting;
    const struct dataset_row *first = stretch->rows;
    float rate = first->current_a / setting->rating->capacity_ah;
    if (stretch->starts_full)
        return 0;
    if (stretch->ends_full)
        return first->depth_ah / setting->rating->capacity_ah / setting->ecm->span;
    struct ecm_load load =
        ecm_load_of(setting->ecm, &(struct load_history){.rates = {rate, rate, rate}}, first->temp_c, 1);
    return ecm_position_of(setting->ecm, &load, 0, first->voltage_v);
}

/* The resistance against `ecm`'s, from how far the voltage falls when a rested cell takes its load. NAN if the stretch
 * does not start so. */
static float step_ratio(const struct stretch *stretch, const struct cell_rating *rating, const struct ecm *ecm)
{
    const struct dataset_row *first = stretch->rows, *row = first;
    struct load_history history = {0};
    for (float loaded_s = 0; loaded_s < STEP_S && row + 1 < first + stretch->count;) {
        row++;
        load_history_step(&history, row->current_a / rating->capacity_ah, row->dt_s);
        loaded_s += row->current_a > STEP_RATE * rating->capacity_ah ? row->dt_s : 0;
    }
    if (fabsf(first->current_a) > STEP_RATE * rating->capacity_ah || row == first)
        return NAN;
    struct ecm_load load = ecm_load_of(ecm, &history, row->temp_c, 1);
    struct ecm_voltage modelled = ecm_at(ecm, &load, (row->counted_ah - first->counted_ah) / rating->capacity_ah);
    float loss_v = modelled.fast_loss_v + modelled.slow_loss_v,
          curve_fall_v = ecm->rest_v[0] - modelled.voltage_v - loss_v;
    return loss_v > 0 ? clamp((first->voltage_v - row->voltage_v - curve_fall_v) / loss_v, 0.2f, 10) : NAN;
}

/* Under one steady load, those steps are all that shows the resistance. */
static void take_resistance_from_steps(const struct dataset *data, struct typical_cell *typical)
{
    float sum = 0, count = 0;
    for (size_t i = 0; i < data->stretch_count; i++) {
        float ratio = step_ratio(&data->stretches[i], &data->rating, &typical->ecm);
        sum += isnan(ratio) ? 0 : ratio;
        count += isnan(ratio) ? 0 : 1;
    }
    if (count > 0)
        typical_cell_scale_resistance(typical, sum / count);
}

static struct stretch_fit first_fit(const struct fitting *fitting, const struct stretch *stretch)
{
    float capacity_ah = fitting->setting.rating->capacity_ah, start = first_position(fitting, stretch);
    bool parked = !isnan(stretch->parked_a), in_fleet = stretch->log->vehicle != 0;
    float offset = parked ? stretch->parked_a / capacity_ah : 0;
    struct stretch_fit fit = {
        .stretch = stretch,
        .own = {[OWN_START] = start, [OWN_OFFSET] = offset},
        .priors =
            {
                [OWN_START] = {start, stretch->starts_full ? stretch->start_sigma : UNANCHORED_SIGMA},
                [OWN_OFFSET] = {offset, in_fleet && !parked ? FLEET_OFFSET_SIGMA : STEADY_OFFSET_SIGMA},
            },
        .weight = fitting->has_rides && stretch->kind != LOG_KIND_DRIVE ? LABORATORY_WEIGHT : 1,
        .trust = 1,
    };
    if (stretch->starts_full && stretch->reaches_cut_off && stretch->kind != LOG_KIND_PULSE)
        fit.own[OWN_LOG_SPAN] = clamp(logf(stretch->deepest_ah / capacity_ah / fitting->setting.ecm->span), -1, 1);
    float ratio = fitting->setting.one_load ? step_ratio(stretch, fitting->setting.rating, fitting->setting.ecm) : NAN;
    fit.own[OWN_RESISTANCE] = isnan(ratio) ? 0 : ratio - 1;
    fit.priors[OWN_RESISTANCE] = (struct belief){fit.own[OWN_RESISTANCE], isnan(ratio) ? 1 : STEP_SIGMA * ratio};
    return fit;
}

/* The mean of a power of an unknown, over the stretches that are like the battery's use. */
static float moment_of_own(const struct fitting *fitting, enum own_unknown unknown, int power)
{
    double sum = 0, total = 1e-9;
    for (const struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        double weight = is_like_use(fitting, fit->stretch) ? fit->trust : 0;
        sum += weight * pow(fit->own[unknown], power);
        total += weight;
    }
    return (float)(sum / total);
}

static float spread_of_own(const struct fitting *fitting, enum own_unknown unknown)
{
    return sqrtf(moment_of_own(fitting, unknown, 2));
}

/* From the median, since the filter has another case for the odd cell out. */
static float usual_span_spread(const struct fitting *fitting)
{
    const float sigma_per_median = 1.48f;
    AUTO_FREE float *sizes = memory_new(fitting->count, sizeof(float));
    size_t count = 0;
    for (size_t i = 0; i < fitting->count; i++) {
        if (is_like_use(fitting, fitting->fits[i].stretch))
            sizes[count++] = fabsf(fitting->fits[i].own[OWN_LOG_SPAN]);
    }
    return fminf(sigma_per_median * quantile(sizes, count, 0.5f), 1);
}

/* How much the cells differ is itself learned: hardly at all for one new cell, by a third over a whole life. */
static void update_priors(struct fitting *fitting, bool first)
{
    float span_sigma = fmaxf(spread_of_own(fitting, OWN_LOG_SPAN), first ? FIRST_SPAN_SIGMA : MIN_SPAN_SIGMA);
    float resistance_sigma = fmaxf(spread_of_own(fitting, OWN_RESISTANCE), MIN_RESISTANCE_SIGMA);
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        if (fit->stretch->log->pack != 0 && !first)
            continue;
        float freedom = fit->stretch->kind == LOG_KIND_DRIVE ? 1 : LABORATORY_SPAN_FREEDOM;
        fit->priors[OWN_LOG_SPAN].sigma = freedom * span_sigma;
        if (!fitting->setting.one_load)
            fit->priors[OWN_RESISTANCE].sigma = resistance_sigma;
    }
    /* Several packs are sure to differ. */
    bool several = false;
    for (size_t i = 0; first && i < fitting->count; i++)
        several |= fitting->fits[i].stretch->log->pack != fitting->fits[0].stretch->log->pack;
    stretch_fits_pool(fitting->fits, fitting->count, OWN_LOG_SPAN, several ? FLEET_SPAN_SIGMA : span_sigma,
                      MIN_SPAN_SIGMA / 2);
    if (!fitting->setting.one_load)
        stretch_fits_pool(fitting->fits, fitting->count, OWN_RESISTANCE,
                          several ? FLEET_RESISTANCE_SIGMA : resistance_sigma, MIN_RESISTANCE_SIGMA);
    stretch_fits_pool(fitting->fits, fitting->count, OWN_OFFSET, FLEET_OFFSET_SIGMA, STEADY_OFFSET_SIGMA);
}

/* Above 1 if only a broken current sensor explains the fit: packs wear, but none holds far more than both the
 * fleet's and a new one. */
static float oddness(const struct stretch_fit *fit, const struct ecm *ecm)
{
    if (fit->stretch->log->vehicle == 0)
        return 0;
    float log_span = fit->own[OWN_LOG_SPAN] + fminf(logf(ecm->span / NEW_SPAN), 0);
    return fmaxf(log_span / MAX_FLEET_LOG_SPAN, fabsf(fit->own[OWN_OFFSET]) / MAX_FLEET_OFFSET);
}

static void update_trust(struct fitting *fitting)
{
    AUTO_FREE float *misfits = memory_new(fitting->count, sizeof(float));
    for (size_t i = 0; i < fitting->count; i++)
        misfits[i] = fitting->fits[i].misfit;
    float limit = MISFIT_LIMIT * fmaxf(quantile(misfits, fitting->count, 0.5f), 1);
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++)
        fit->trust = 1 / (1 + powf(fminf(fmaxf(fit->misfit / limit, oddness(fit, fitting->setting.ecm)), 100), 6));
}

/* Small weights in cells of high resistance give the same voltages as the reverse, and likewise with the span. The
 * model is that of the average cell. */
static void centre(struct fitting *fitting, struct ecm *ecm)
{
    float log_span = moment_of_own(fitting, OWN_LOG_SPAN, 1);
    float ratio = fitting->setting.one_load ? 1 : clamp(1 + moment_of_own(fitting, OWN_RESISTANCE, 1), 0.5f, 2);
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        fit->own[OWN_LOG_SPAN] -= log_span;
        fit->own[OWN_RESISTANCE] = (1 + fit->own[OWN_RESISTANCE]) / ratio - 1;
        if (fit->stretch->log->pack != 0) {
            fit->priors[OWN_LOG_SPAN].mean -= log_span;
            fit->priors[OWN_RESISTANCE].mean -= ratio - 1;
        }
    }
    ecm->span *= expf(log_span);
    ecm_scale_losses(ecm, ratio);
}

static bool take_step(struct fitting *fitting, int step, struct ecm *ecm)
{
    update_priors(fitting, step == 0);
    if (!ecm_step(fitting->fits, fitting->count, &fitting->setting, &fitting->typical, step == 0, ecm))
        return false;
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        for (int again = 0; again < (step < 3 ? 2 : 1); again++)
            stretch_fit_refine(fit, &fitting->setting);
    }
    ecm_measure_errors(fitting->fits, fitting->count, &fitting->setting, &fitting->typical.ecm, ecm);
    update_trust(fitting);
    centre(fitting, ecm);
    return true;
}

static void round_values(float *values, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof *values; i++)
        values[i] = ROUNDING_V * roundf(values[i] / ROUNDING_V) + 0.0f;
}

bool train_ecm(const struct dataset *data, struct cell_model *model, struct error *err)
{
    struct ecm *ecm = &model->ecm;
    AUTO_FREE struct stretch_fit *fits = memory_new(data->stretch_count, sizeof *fits);
    struct fitting fitting = {
        .setting = {&data->rating, ecm, data->row_count / MAX_ROWS_FITTED + 1, dataset_has_one_load(data)},
        .fits = fits,
        .count = data->stretch_count,
    };
    typical_cell_init(&fitting.typical, &data->rating);
    if (fitting.setting.one_load)
        take_resistance_from_steps(data, &fitting.typical);
    *ecm = fitting.typical.ecm;
    ecm->span = first_span(data);
    if (ecm->span > 2)
        return error_set(err, "the logs' discharges give %.3g Ah, which does not suit a capacity of %g Ah",
                         ecm->span * data->rating.capacity_ah, data->rating.capacity_ah);
    for (size_t i = 0; i < fitting.count; i++)
        fitting.has_rides |= data->stretches[i].kind == LOG_KIND_DRIVE;
    for (size_t i = 0; i < fitting.count; i++)
        fits[i] = first_fit(&fitting, &data->stretches[i]);
    ecm->usual_rate = usual_rate(&fitting);

    for (int step = 0; step < STEPS; step++) {
        if (!take_step(&fitting, step, ecm))
            return error_set(err, "the logs' voltages do not follow from their currents; check the units and the sign");
    }
    ecm->span_spread = usual_span_spread(&fitting);
    ecm_summarise(fits, fitting.count, &fitting.setting, ecm);
    round_values((float *)ecm->weights, sizeof ecm->weights);
    round_values((float *)ecm->error_v, sizeof ecm->error_v);

    /* A cycler's count from full needs no correction. */
    for (const struct stretch_fit *fit = fits; fit < fits + fitting.count; fit++) {
        bool anchored = fit->stretch->starts_full || fit->stretch->ends_full;
        if (!anchored || fit->stretch->log->vehicle != 0 || fabsf(fit->own[OWN_OFFSET]) > 2 * STEADY_OFFSET_SIGMA)
            stretch_fit_write_depths(fit, &fitting.setting);
    }
    return true;
}

/* Fits the voltage model of common/battery/response.h, together with each stretch's starting charge, age and sensor
 * offset. Steps of the shared tables alternate with steps of what is each stretch's own. */
#include "common/base/memory.h"
#include "common/battery/cell.h"
#include "common/battery/scalar.h"
#include "server/training/response_step.h"
#include "server/training/training.h"

#include <stdlib.h>

#define LABORATORY_WEIGHT 0.3f /* beside rides, which are what the model is for */
#define UNANCHORED_SIGMA 0.1f
#define FIRST_SPAN_SIGMA 0.03f
#define LEAST_SPAN_SIGMA 0.01f
#define LABORATORY_SPAN_FREEDOM 3.0f /* a laboratory's tests may be months apart */
#define FLEET_SPAN_SIGMA 0.06f
#define LEAST_RESISTANCE_SIGMA 0.03f
#define FLEET_RESISTANCE_SIGMA 0.15f
#define STEADY_OFFSET_SIGMA 0.002f /* of a cycler, or of any one sensor from day to day */
#define FLEET_OFFSET_SIGMA 0.015f
#define MISFIT_LIMIT 3.0f /* times the median */

#define LASTING_S 60.0f
#define ERROR_SPREAD_BY_TEMP 0.15
#define ERROR_SPREAD_BY_POSITION 0.3
#define ERROR_PRIOR_SHARE 0.002
#define ROUNDING_V 2e-5f /* keeps the file short */

enum {
    STEPS = 8,
    MOST_ROWS_FITTED = 1000 * 1000,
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
    return count > 0 ? quantile(to_cut_off, count, 0.5f) : fmaxf(quantile(all, data->stretch_count, 0.8f), 0.95f);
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
            recent = lagged(recent, rate, row->dt_s, LASTING_S);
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
        return first->depth_ah / setting->rating->capacity_ah / setting->response->span;
    struct response_load load = response_load_of(&(struct load_history){.rates = {rate, rate, rate}}, first->temp_c, 1);
    return response_position_of(setting->response, &load, 0, first->voltage_v);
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
        fit.own[OWN_LOG_SPAN] = clamp(logf(stretch->deepest_ah / capacity_ah / fitting->setting.response->span), -1, 1);
    return fit;
}

/* The root mean square of an unknown, over the stretches that are like the battery's use. */
static float spread_of_own(const struct fitting *fitting, enum own_unknown unknown)
{
    double squares = 0, total = 1e-9;
    for (const struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        double weight = is_like_use(fitting, fit->stretch) ? fit->trust : 0;
        squares += weight * square(fit->own[unknown]);
        total += weight;
    }
    return (float)sqrt(squares / total);
}

/* How much the cells differ is itself learned: hardly at all for one new cell, by a third over a whole life. */
static void update_priors(struct fitting *fitting, bool first)
{
    float span_sigma = fmaxf(spread_of_own(fitting, OWN_LOG_SPAN), first ? FIRST_SPAN_SIGMA : LEAST_SPAN_SIGMA);
    float resistance_sigma = fmaxf(spread_of_own(fitting, OWN_RESISTANCE), LEAST_RESISTANCE_SIGMA);
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        if (fit->stretch->log->pack != 0 && !first)
            continue;
        float freedom = fit->stretch->kind == LOG_KIND_DRIVE ? 1 : LABORATORY_SPAN_FREEDOM;
        fit->priors[OWN_LOG_SPAN].sigma = freedom * span_sigma;
        fit->priors[OWN_RESISTANCE].sigma = resistance_sigma;
    }
    /* Several packs are sure to differ. */
    bool several = false;
    for (size_t i = 0; first && i < fitting->count; i++)
        several |= fitting->fits[i].stretch->log->pack != fitting->fits[0].stretch->log->pack;
    stretch_fits_pool(fitting->fits, fitting->count, OWN_LOG_SPAN, several ? FLEET_SPAN_SIGMA : span_sigma,
                      LEAST_SPAN_SIGMA / 2);
    stretch_fits_pool(fitting->fits, fitting->count, OWN_RESISTANCE,
                      several ? FLEET_RESISTANCE_SIGMA : resistance_sigma, LEAST_RESISTANCE_SIGMA);
    stretch_fits_pool(fitting->fits, fitting->count, OWN_OFFSET, FLEET_OFFSET_SIGMA, STEADY_OFFSET_SIGMA);
}

struct error_sums {
    double squares[RESPONSE_TEMPS][RESPONSE_POSITIONS], shares[RESPONSE_TEMPS][RESPONSE_POSITIONS];
};

static void measure_misses(struct stretch_fit *fit, const struct fit_setting *setting, struct error_sums *sums)
{
    struct fit_walk walk = {.setting = setting, .fit = fit};
    double misfit = 0, total = 1e-12;
    float lasting_v = 0;
    while (fit_walk_next(&walk)) {
        misfit += walk.share * fabsf(walk.miss_v) / walk.sigma_v;
        total += walk.share;
        lasting_v = lagged(lasting_v, walk.miss_v, walk.row->dt_s * (float)setting->stride, LASTING_S);
        float size_v =
            fminf(fabsf(lasting_v), 5 * response_error_v(setting->response, walk.row->temp_c, walk.position));
        struct table_place temp = walk.load.temp, place = response_position_place(walk.position);
        int nearest_temp = temp.below + (temp.share > 0.5f), nearest = place.below + (place.share > 0.5f);
        sums->squares[nearest_temp][nearest] += fit->trust * walk.share * square(size_v);
        sums->shares[nearest_temp][nearest] += fit->trust * walk.share;
    }
    fit->misfit = (float)(misfit / total);
}

/* Each entry borrows from its neighbours, and where no log came near it is the typical cell's. */
static void update_errors(const struct error_sums *sums, const struct cell_response *typical,
                          struct cell_response *response)
{
    for (int entry = 0; entry < RESPONSE_TEMPS * RESPONSE_POSITIONS; entry++) {
        int temp = entry / RESPONSE_POSITIONS, position = entry % RESPONSE_POSITIONS;
        double squares = ERROR_PRIOR_SHARE * square(typical->error_v[temp][position]), shares = ERROR_PRIOR_SHARE;
        for (int t = 0; t < RESPONSE_TEMPS; t++) {
            for (int p = 0; p < RESPONSE_POSITIONS; p++) {
                double near =
                    pow(ERROR_SPREAD_BY_TEMP, abs(t - temp)) * pow(ERROR_SPREAD_BY_POSITION, abs(p - position));
                squares += near * sums->squares[t][p];
                shares += near * sums->shares[t][p];
            }
        }
        response->error_v[temp][position] = (float)sqrt(squares / shares);
    }
}

static void update_trust(struct fitting *fitting)
{
    AUTO_FREE float *misfits = memory_new(fitting->count, sizeof(float));
    for (size_t i = 0; i < fitting->count; i++)
        misfits[i] = fitting->fits[i].misfit;
    float limit = MISFIT_LIMIT * fmaxf(quantile(misfits, fitting->count, 0.5f), 1);
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++)
        fit->trust = 1 / (1 + powf(fminf(fit->misfit / limit, 100), 6));
}

static bool take_step(struct fitting *fitting, int step, struct cell_response *response)
{
    update_priors(fitting, step == 0);
    if (!response_step(fitting->fits, fitting->count, &fitting->setting, &fitting->typical, step == 0, response))
        return false;
    struct error_sums sums = {0};
    for (struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        for (int again = 0; again < (step < 3 ? 2 : 1); again++)
            stretch_fit_refine(fit, &fitting->setting);
        measure_misses(fit, &fitting->setting, &sums);
    }
    update_errors(&sums, &fitting->typical.response, response);
    update_trust(fitting);
    return true;
}

static float modelled_test_end(const struct fit_setting *setting, float temp_c, float resistance_ratio)
{
    float rate = standard_rate(setting->rating->chemistry);
    struct load_history history = {0};
    load_history_step(&history, rate, setting->response->span / rate * SECONDS_PER_HOUR);
    struct response_load load = response_load_of(&history, temp_c, resistance_ratio);
    return response_position_of(setting->response, &load, 0.2f, setting->rating->min_v);
}

/* A cell warms in its test, so the end is taken at the temperature that such tests in the logs ended at. */
static void find_test_end(const struct fitting *fitting, struct cell_response *response)
{
    const struct cell_rating *rating = fitting->setting.rating;
    float test_a = standard_rate(rating->chemistry) * rating->capacity_ah, rises_c = 0, tests = 0;
    for (const struct stretch_fit *fit = fitting->fits; fit < fitting->fits + fitting->count; fit++) {
        const struct stretch *stretch = fit->stretch;
        const struct dataset_row *lowest = stretch->rows;
        for (size_t i = 0; i < stretch->count; i++)
            lowest = stretch->rows[i].voltage_v < lowest->voltage_v ? &stretch->rows[i] : lowest;
        if (stretch->kind == LOG_KIND_STEADY && stretch->reaches_cut_off &&
            fabsf(lowest->current_a / test_a - 1) < 0.2f) {
            rises_c += lowest->temp_c - stretch->rows->temp_c;
            tests++;
        }
    }
    float temp_c = ROOM_TEMP_C + rises_c / fmaxf(tests, 1);
    response->test_end = modelled_test_end(&fitting->setting, temp_c, 1);
    response->test_end_loss =
        clamp(2 * (response->test_end - modelled_test_end(&fitting->setting, temp_c, 1.5f)), 0, 1);
}

static float pulse_resistance(const struct fit_setting *setting)
{
    float rate = standard_rate(setting->rating->chemistry);
    struct load_history history = {0};
    load_history_step(&history, rate, 10);
    struct response_load load = response_load_of(&history, ROOM_TEMP_C, 1);
    struct response_voltage pulsed = response_at(setting->response, &load, 0.5f);
    return clamp((pulsed.fast_loss_v + pulsed.slow_loss_v) / rate, 1e-3f, 50);
}

static void round_values(float *values, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof *values; i++)
        values[i] = ROUNDING_V * roundf(values[i] / ROUNDING_V) + 0.0f;
}

bool train_response(const struct dataset *data, struct cell_model *model, struct error *err)
{
    struct cell_response *response = &model->response;
    AUTO_FREE struct stretch_fit *fits = memory_new(data->stretch_count, sizeof *fits);
    struct fitting fitting = {
        .setting = {&data->rating, response, data->row_count / MOST_ROWS_FITTED + 1},
        .fits = fits,
        .count = data->stretch_count,
    };
    typical_cell_init(&fitting.typical, &data->rating);
    *response = fitting.typical.response;
    response->span = first_span(data);
    if (response->span > 2)
        return error_set(err, "the logs' discharges give %.3g Ah, which does not suit a capacity of %g Ah",
                         response->span * data->rating.capacity_ah, data->rating.capacity_ah);
    for (size_t i = 0; i < fitting.count; i++)
        fitting.has_rides |= data->stretches[i].kind == LOG_KIND_DRIVE;
    for (size_t i = 0; i < fitting.count; i++)
        fits[i] = first_fit(&fitting, &data->stretches[i]);
    response->usual_rate = usual_rate(&fitting);

    for (int step = 0; step < STEPS; step++) {
        if (!take_step(&fitting, step, response))
            return error_set(err, "the logs' voltages do not follow from their currents; check the units and the sign");
    }
    response->span_spread = fminf(spread_of_own(&fitting, OWN_LOG_SPAN), 1);
    find_test_end(&fitting, response);
    response->resistance = pulse_resistance(&fitting.setting);
    round_values((float *)response->weights, sizeof response->weights);
    round_values((float *)response->error_v, sizeof response->error_v);

    /* A cycler's count from full needs no correction. */
    for (const struct stretch_fit *fit = fits; fit < fits + fitting.count; fit++) {
        bool anchored = fit->stretch->starts_full || fit->stretch->ends_full;
        if (!anchored || fit->stretch->log->vehicle != 0 || fabsf(fit->own[OWN_OFFSET]) > 2 * STEADY_OFFSET_SIGMA)
            stretch_fit_write_depths(fit, &fitting.setting);
    }
    return true;
}

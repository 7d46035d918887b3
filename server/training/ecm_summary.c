#include "server/training/ecm_summary.h"

#include "common/battery/cell.h"
#include "common/battery/ocv_curve.h"
#include "common/battery/scalar.h"

#include <stdlib.h>

#define LASTING_S 60.0f
#define ERROR_SPREAD_BY_TEMP 0.15
#define ERROR_SPREAD_BY_POSITION 0.3
#define ERROR_PRIOR_SHARE 0.002

#define PARTIAL_DEPTH 0.5f
#define MIN_WEAR_SHOWN 0.04f /* the spread of the logarithm of the span */
#define TRIAL_BEND (-0.4f)

enum {
    PARTIAL_STEPS = 6,
    MIN_WORN_CYCLES = 10,
};

struct error_sums {
    double squares[ECM_TEMPS][ECM_POSITIONS], shares[ECM_TEMPS][ECM_POSITIONS];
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
        float size_v = fminf(fabsf(lasting_v), 5 * ecm_error_v(setting->ecm, walk.row->temp_c, walk.position));
        struct table_place temp = walk.load.temp, place = ecm_position_place(walk.position);
        int nearest_temp = temp.below + (temp.share > 0.5f), nearest = place.below + (place.share > 0.5f);
        sums->squares[nearest_temp][nearest] += fit->trust * walk.share * square(size_v);
        sums->shares[nearest_temp][nearest] += fit->trust * walk.share;
    }
    fit->misfit = (float)(misfit / total);
}

/* Each entry borrows from its neighbours, and where no log came near it is the typical cell's. */
static void update_errors(const struct error_sums *sums, const struct ecm *typical, struct ecm *ecm)
{
    for (int entry = 0; entry < ECM_TEMPS * ECM_POSITIONS; entry++) {
        int temp = entry / ECM_POSITIONS, position = entry % ECM_POSITIONS;
        double squares = ERROR_PRIOR_SHARE * square(typical->error_v[temp][position]), shares = ERROR_PRIOR_SHARE;
        for (int t = 0; t < ECM_TEMPS; t++) {
            for (int p = 0; p < ECM_POSITIONS; p++) {
                double near =
                    pow(ERROR_SPREAD_BY_TEMP, abs(t - temp)) * pow(ERROR_SPREAD_BY_POSITION, abs(p - position));
                squares += near * sums->squares[t][p];
                shares += near * sums->shares[t][p];
            }
        }
        ecm->error_v[temp][position] = (float)sqrt(squares / shares);
    }
}

void ecm_measure_errors(struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
                        const struct ecm *typical, struct ecm *ecm)
{
    struct error_sums sums = {0};
    for (size_t i = 0; i < count; i++)
        measure_misses(&fits[i], setting, &sums);
    update_errors(&sums, typical, ecm);
}

static float modelled_test_end(const struct fit_setting *setting, float temp_c, float resistance_ratio)
{
    float rate = standard_rate(setting->rating->chemistry);
    struct load_history history = {0};
    load_history_step(&history, rate, setting->ecm->span / rate * SECONDS_PER_HOUR);
    struct ecm_load load = ecm_load_of(setting->ecm, &history, temp_c, resistance_ratio);
    return ecm_position_of(setting->ecm, &load, 0.2f, setting->rating->min_v);
}

/* A cell warms in its test, so the end is taken at the temperature that such tests in the logs ended at. */
static void find_test_end(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
                          struct ecm *ecm)
{
    const struct cell_rating *rating = setting->rating;
    float test_a = standard_rate(rating->chemistry) * rating->capacity_ah, rises_c = 0, tests = 0;
    for (const struct stretch_fit *fit = fits; fit < fits + count; fit++) {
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
    ecm->test_end = modelled_test_end(setting, temp_c, 1);
    ecm->test_end_loss = clamp(2 * (ecm->test_end - modelled_test_end(setting, temp_c, 1.5f)), 0, 1);
}

static float pulse_resistance(const struct fit_setting *setting)
{
    float rate = standard_rate(setting->rating->chemistry);
    struct load_history history = {0};
    load_history_step(&history, rate, 10);
    struct ecm_load load = ecm_load_of(setting->ecm, &history, ROOM_TEMP_C, 1);
    struct ecm_voltage pulsed = ecm_at(setting->ecm, &load, 0.5f);
    return clamp((pulsed.fast_loss_v + pulsed.slow_loss_v) / rate, 1e-3f, 50);
}

/* The logarithm of the span, as the upper part of a discharge alone shows it. */
static float partial_log_span(const struct stretch_fit *fit, const struct fit_setting *setting)
{
    struct stretch upper = *fit->stretch;
    float last_ah = upper.rows->counted_ah + PARTIAL_DEPTH * setting->rating->capacity_ah;
    upper.ends_full = false;
    upper.count = 1;
    while (upper.count < fit->stretch->count && upper.rows[upper.count].counted_ah < last_ah)
        upper.count++;

    struct stretch_fit partial = *fit;
    partial.stretch = &upper;
    partial.priors[OWN_LOG_SPAN] = partial.priors[OWN_RESISTANCE] = (struct belief){0, 1};
    for (int step = 0; step < PARTIAL_STEPS; step++)
        stretch_fit_refine(&partial, setting);
    return partial.own[OWN_LOG_SPAN];
}

/* By how many times the upper part overstates wear, in the discharges that went to the end. NAN if they cannot tell. */
static float partial_gain(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting)
{
    float cycles = 0, wholes = 0, parts = 0, squares = 0, products = 0;
    for (const struct stretch_fit *fit = fits; fit < fits + count; fit++) {
        if (!fit->stretch->starts_full || !fit->stretch->reaches_cut_off || fit->trust < 0.5f)
            continue;
        float whole = fit->own[OWN_LOG_SPAN], part = partial_log_span(fit, setting);
        cycles++;
        wholes += whole;
        parts += part;
        squares += whole * whole;
        products += whole * part;
    }
    if (cycles < MIN_WORN_CYCLES)
        return NAN;
    float variance = squares / cycles - square(wholes / cycles);
    return variance > square(MIN_WEAR_SHOWN) ? (products - wholes * parts / cycles) / cycles / variance : NAN;
}

/* Rental packs are seldom emptied, so the bend is the one under which the upper part shows wear truly. */
static void find_wear_bend(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
                           struct ecm *ecm)
{
    float straight = 1 / partial_gain(fits, count, setting);
    if (!(straight > 0))
        return;
    ecm->wear_bend = TRIAL_BEND;
    float bent = 1 / partial_gain(fits, count, setting);
    ecm->wear_bend = bent > straight ? TRIAL_BEND * (1 - straight) / (bent - straight) : 0;
    ecm->wear_bend = clamp(ecm->wear_bend, -1, 0.5f);
}

void ecm_summarise(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting, struct ecm *ecm)
{
    find_test_end(fits, count, setting, ecm);
    /* Steady tests cannot tell resistance from the rest of the curve; with no others, the typical figure stands. */
    bool pulsed = false;
    for (size_t i = 0; i < count; i++)
        pulsed |= fits[i].stretch->kind == LOG_KIND_DRIVE || fits[i].stretch->kind == LOG_KIND_PULSE;
    if (pulsed)
        ecm->resistance = pulse_resistance(setting);
    find_wear_bend(fits, count, setting, ecm);
}

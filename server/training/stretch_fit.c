#include "server/training/stretch_fit.h"

#include "common/base/memory.h"
#include "common/battery/cell.h"
#include "common/battery/scalar.h"

/* Misses last for minutes, so a discharge is worth this many independent rows, however fast it was logged. */
#define ROWS_PER_DISCHARGE 60.0f
#define REST_AS_RATE 0.03f /* an hour at rest counts as much as one at this rate */
#define ACTIVITY_S 60.0f
#define UNSEEN_LOAD_H 0.17f
#define TAIL_DEGREES 9.0f /* of Student's distribution */

#define MAX_ERROR_V 0.02f /* or the fit would give up wherever it starts out badly */
#define MIN_ERROR_V 0.004f
#define ERROR_OF_LOSS 0.03f
#define END_SIGMA 0.01f /* chargers stop at different currents */

static const float max_steps[OWN_COUNT] = {0.05f, 0.05f, 0.01f, 0.2f};

static float span_of(const struct stretch_fit *fit, const struct fit_setting *setting)
{
    return setting->ecm->span * expf(fit->own[OWN_LOG_SPAN]);
}

static float position_of(const struct stretch_fit *fit, const struct fit_setting *setting,
                         const struct dataset_row *row, double hours)
{
    float counted = (row->counted_ah - fit->stretch->rows->counted_ah) / setting->rating->capacity_ah;
    return fit->own[OWN_START] + (counted - fit->own[OWN_OFFSET] * (float)hours) / span_of(fit, setting);
}

static void compare(struct fit_walk *walk, float dt_s)
{
    const struct fit_setting *setting = walk->setting;
    const struct stretch *stretch = walk->fit->stretch;
    const struct dataset_row *row = walk->row;
    walk->position = position_of(walk->fit, setting, row, walk->hours);
    walk->load = ecm_load_of(setting->ecm, &walk->history, row->temp_c, 1 + walk->fit->own[OWN_RESISTANCE]);
    walk->load.log_span = walk->fit->own[OWN_LOG_SPAN];
    struct ecm_voltage modelled = ecm_at(setting->ecm, &walk->load, walk->position);
    walk->miss_v = row->voltage_v - modelled.voltage_v;
    walk->loss_v = modelled.fast_loss_v + modelled.slow_loss_v;

    float scale = voltage_scale(setting->rating);
    float error_v = fminf(ecm_error_v(setting->ecm, row->temp_c, walk->position), MAX_ERROR_V * scale);
    walk->sigma_v = sqrtf(square(error_v) + square(MIN_ERROR_V * scale) + square(ERROR_OF_LOSS * modelled.fast_loss_v));

    /* Between a pulse test's pulses, a row's current and voltage may be of different moments. */
    float hours = fminf(dt_s, stretch->kind == LOG_KIND_PULSE ? 10 : 120) / SECONDS_PER_HOUR;
    float known = stretch->starts_full ? 1 : fminf((float)walk->hours / UNSEEN_LOAD_H, 1);
    walk->share = walk->fit->weight * known * (float)setting->stride * hours * (walk->activity + REST_AS_RATE);
}

bool fit_walk_next(struct fit_walk *walk)
{
    const struct stretch *stretch = walk->fit->stretch;
    while (walk->next < stretch->count) {
        bool first = walk->next == 0;
        walk->row = &stretch->rows[walk->next++];
        float dt_s = first ? 1 : walk->row->dt_s;
        float rate = walk->row->current_a / walk->setting->rating->capacity_ah - walk->fit->own[OWN_OFFSET];
        if (first)
            walk->history.hysteresis = stretch->starts_full;
        else
            walk->hours += counted_s(walk->row) / SECONDS_PER_HOUR;
        load_history_step(&walk->history, first || counted_s(walk->row) == dt_s ? rate : 0, dt_s);
        walk->activity = lagged(walk->activity, fabsf(rate), dt_s, ACTIVITY_S);
        if (walk->next % walk->setting->stride == 0) {
            compare(walk, dt_s);
            return true;
        }
    }
    return false;
}

static double heavy_tailed_weight(float miss, float sigma)
{
    return 1 / (double)(square(sigma) + square(miss) / TAIL_DEGREES);
}

double fit_walk_weight(const struct fit_walk *walk)
{
    return ROWS_PER_DISCHARGE * walk->share * heavy_tailed_weight(walk->miss_v, walk->sigma_v);
}

void fit_walk_slopes(const struct fit_walk *walk, double slopes[OWN_COUNT])
{
    double slope = ecm_slope(walk->setting->ecm, &walk->load, walk->position, 0.004f);
    slopes[OWN_START] = slope;
    slopes[OWN_LOG_SPAN] =
        slope * (walk->fit->own[OWN_START] - walk->position + ecm_wear_shift(walk->setting->ecm, walk->position));
    slopes[OWN_OFFSET] = -slope * walk->hours / span_of(walk->fit, walk->setting);
    slopes[OWN_RESISTANCE] = -walk->loss_v;
}

void stretch_fit_add_priors(const struct stretch_fit *fit, const struct fit_setting *setting,
                            struct least_squares *problem, int first, double weight)
{
    for (int unknown = 0; unknown < OWN_COUNT; unknown++) {
        float miss = fit->priors[unknown].mean - fit->own[unknown];
        least_squares_add(problem, &(struct term){first + unknown, 1}, 1, miss,
                          weight * heavy_tailed_weight(miss, fit->priors[unknown].sigma));
    }
    const struct stretch *stretch = fit->stretch;
    if (!stretch->ends_full)
        return;
    double hours = 0;
    for (size_t i = 1; i < stretch->count; i++)
        hours += counted_s(&stretch->rows[i]) / SECONDS_PER_HOUR;
    float end = position_of(fit, setting, &stretch->rows[stretch->count - 1], hours);
    const struct term terms[] = {
        {first + OWN_START, 1},
        {first + OWN_LOG_SPAN, fit->own[OWN_START] - end},
        {first + OWN_OFFSET, -hours / span_of(fit, setting)},
    };
    least_squares_add(problem, terms, COUNT_OF(terms), -end, weight * heavy_tailed_weight(end, END_SIGMA));
}

void stretch_fit_refine(struct stretch_fit *fit, const struct fit_setting *setting)
{
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(OWN_COUNT);
    struct fit_walk walk = {.setting = setting, .fit = fit};
    while (fit_walk_next(&walk)) {
        double slopes[OWN_COUNT];
        fit_walk_slopes(&walk, slopes);
        const struct term terms[OWN_COUNT] = {{0, slopes[0]}, {1, slopes[1]}, {2, slopes[2]}, {3, slopes[3]}};
        least_squares_add(&problem, terms, OWN_COUNT, walk.miss_v, fit_walk_weight(&walk));
    }
    stretch_fit_add_priors(fit, setting, &problem, 0, 1);

    double steps[OWN_COUNT], shortening = 1;
    if (!least_squares_solve(&problem, 0, steps))
        return;
    for (int unknown = 0; unknown < OWN_COUNT; unknown++)
        shortening = fmax(shortening, fabs(steps[unknown]) / max_steps[unknown]);
    for (int unknown = 0; unknown < OWN_COUNT; unknown++) {
        fit->own[unknown] += (float)(steps[unknown] / shortening);
        /* A column of the inverse, for its diagonal. */
        double column[OWN_COUNT];
        for (int i = 0; i < OWN_COUNT; i++)
            problem.vector[i] = i == unknown;
        if (least_squares_solve(&problem, 0, column))
            fit->own_sigma[unknown] = (float)sqrt(column[unknown]);
    }
}

/* A Gaussian in the form in which evidence adds up. */
struct evidence {
    double precision, weighted_mean;
};

/* What a stretch's rows alone say of its group: the posterior less the prior, blurred by the spread in a group. */
static struct evidence evidence_of(const struct stretch_fit *fit, enum own_unknown unknown, float within_sigma)
{
    struct belief prior = fit->priors[unknown];
    double before = heavy_tailed_weight(prior.mean - fit->own[unknown], prior.sigma);
    double after = 1 / (double)square(fit->own_sigma[unknown]);
    if (!(after > before && isfinite(after)))
        return (struct evidence){0};
    double blur = fit->trust / (1 + (after - before) * square(within_sigma));
    return (struct evidence){blur * (after - before), blur * (after * fit->own[unknown] - before * prior.mean)};
}

static size_t group_of(const struct stretch_fit *fit, enum own_unknown unknown)
{
    return unknown == OWN_OFFSET ? fit->stretch->log->vehicle : fit->stretch->log->pack;
}

void stretch_fits_pool(struct stretch_fit *fits, size_t count, enum own_unknown unknown, float sigma,
                       float within_sigma)
{
    size_t last_group = 0;
    for (size_t i = 0; i < count; i++)
        last_group = group_of(&fits[i], unknown) > last_group ? group_of(&fits[i], unknown) : last_group;
    AUTO_FREE struct evidence *groups = memory_new(last_group + 1, sizeof *groups);
    for (size_t i = 0; i < count; i++) {
        struct evidence own = evidence_of(&fits[i], unknown, within_sigma),
                        *group = &groups[group_of(&fits[i], unknown)];
        group->precision += own.precision;
        group->weighted_mean += own.weighted_mean;
    }
    for (struct stretch_fit *fit = fits; fit < fits + count; fit++) {
        if (group_of(fit, unknown) == 0 || (unknown == OWN_OFFSET && !isnan(fit->stretch->parked_a)))
            continue;
        struct evidence own = evidence_of(fit, unknown, within_sigma), group = groups[group_of(fit, unknown)];
        double precision = 1 / (double)square(sigma) + group.precision - own.precision;
        fit->priors[unknown] = (struct belief){(float)((group.weighted_mean - own.weighted_mean) / precision),
                                               (float)sqrt(1 / precision + square(within_sigma))};
    }
}

void stretch_fit_write_depths(const struct stretch_fit *fit, const struct fit_setting *setting)
{
    const struct stretch *stretch = fit->stretch;
    float span_ah = span_of(fit, setting) * setting->rating->capacity_ah;
    double hours = 0;
    for (struct dataset_row *row = stretch->rows; row < stretch->rows + stretch->count; row++) {
        hours += row > stretch->rows ? counted_s(row) / SECONDS_PER_HOUR : 0;
        row->depth_ah = fit->trust > 0.5f ? span_ah * position_of(fit, setting, row, hours) : NAN;
    }
}

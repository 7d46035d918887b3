#include "common/battery/curve_match.h"

#include "common/battery/kalman.h"
#include "common/battery/scalar.h"

/* How far a discharge may be from the curve that it is matched with, as standard deviations for a 4.2 V cell. */
#define LEVEL_V 0.03f
#define BORROWED_SHAPE_V 0.04f
#define BORROWED_RIPPLE_V 0.01f
#define FLEET_SHAPE_V 0.012f
#define FLEET_RIPPLE_V 0.002f
#define OWN_SHAPE_V 0.008f
#define OWN_RIPPLE_V 0.002f
#define ARCH_SHARE 0.6f /* of the tilt */
#define WAVE_SHARE 0.3f
#define RIPPLE_DEPTH 0.1f
#define RESISTANCE_SIGMA 1.0f
#define NOISE_V 0.0015f
#define NOISE_OF_LOSS_STEP 0.15f
#define NOISE_OF_DEPTH 0.002f
#define PRIOR_BINS 4.0f /* the sizes above count as much as this many bins' misses */

/* What no fit can show: the error of the part of the curve that was not reached, as a share of that part. */
#define BORROWED_REMAINDER_ERROR 0.35f
#define FLEET_REMAINDER_ERROR 0.06f
#define UNSEEN_TOP_WEIGHT 0.5f /* makes differ less near full than near empty */
#define BORROWED_SIGMA 0.035f  /* by which makes differ in where the knee lies */
#define UNLEARNED_SIGMA 0.04f  /* of a model that says nothing of how well it knew its cells' capacity */
#define SIGMA_PER_UNEVEN_V 0.8f
#define SIGMA_PER_START 0.4f
#define SIGMA_PER_CHANGE_C 0.001f

#define SKIPPED_DEPTH 0.05f /* in which the slow losses are still building up */
#define MODEL_CENTRE (-0.3f)
#define MODEL_REACH 0.9f
#define EARLIER_REACH 0.25f
#define OVERLAP_MARGIN 0.02f

enum {
    MIN_BINS = 6,
    TRIALS = 25,
    PASSES = 2,
};

enum difference {
    LEVEL,
    TILT,
    ARCH,
    WAVE,
    RIPPLE,
    RESISTANCE,
    EARLIER_RESISTANCE,
    START,
    DIFFERENCE_COUNT,
};

struct match {
    const struct discharge *discharge;
    const struct cell_model *model;
    const struct cell_rating *cell;
    const struct ageing *ageing; /* or NULL */
    const struct discharge *earlier;
    float curve_log;            /* the capacity at which the curve was taken */
    float min_drawn, max_drawn; /* of the bins to use */
    float scale, shape_v, ripple_v, start, start_sigma;
};

/* The indices of the bins that are matched. Returns how many. */
static int list_bins(const struct discharge *discharge, float min_drawn, float max_drawn,
                     const struct discharge_bin *bins[DISCHARGE_BINS])
{
    int count = 0;
    for (const struct discharge_bin *bin = discharge->bins; bin < discharge->bins + DISCHARGE_BINS; bin++) {
        if (bin->weight > 0 && bin->drawn >= min_drawn && bin->drawn <= max_drawn)
            bins[count++] = bin;
    }
    return count;
}

/* Beyond either end, it goes on straight. */
static struct discharge_bin earlier_at(const struct discharge *earlier, float drawn)
{
    const struct discharge_bin *before = NULL, *after = NULL;
    for (const struct discharge_bin *bin = earlier->bins + 1; bin < earlier->bins + DISCHARGE_BINS; bin++) {
        if (bin->weight == 0)
            continue;
        before = after;
        after = bin;
        if (before && bin->drawn > drawn)
            break;
    }
    if (!before)
        return (struct discharge_bin){0};
    float share = (drawn - before->drawn) / fmaxf(after->drawn - before->drawn, DISCHARGE_BIN_DEPTH / 4);
    return (struct discharge_bin){
        .voltage_v = before->voltage_v + share * (after->voltage_v - before->voltage_v),
        .loss_v = before->loss_v + clamp(share, 0, 1) * (after->loss_v - before->loss_v),
    };
}

/* The known curve, for a cell of this capacity with this share of it gone. */
static struct discharge_bin curve_at(const struct match *match, float share, float log_capacity)
{
    struct discharge_bin point = {0};
    float place = fminf(share, 1) * (AGEING_POINTS - 1);
    if (match->earlier)
        point = earlier_at(match->earlier, (share - match->earlier->start) * expf(match->curve_log));
    else
        point.voltage_v = discharge_ocv_v(match->model, match->cell, share) +
                          (match->ageing ? table_at(match->ageing->curve_v, AGEING_POINTS, place) : 0);
    if (match->ageing)
        point.voltage_v += (log_capacity - match->curve_log) * table_at(match->ageing->wear_v, AGEING_POINTS, place);
    return point;
}

/* The sum of the squared misses, in standard deviations, that the differences leave at this capacity. */
static float misfit_at(const struct match *match, const struct discharge_bin *const *bins, int count,
                       float log_capacity)
{
    float scale = voltage_scale(&match->model->rating), shape_v = match->shape_v * match->scale;
    const float sigmas[DIFFERENCE_COUNT] = {
        LEVEL_V * match->scale,         shape_v,          ARCH_SHARE * shape_v, WAVE_SHARE * shape_v,
        match->ripple_v * match->scale, RESISTANCE_SIGMA, RESISTANCE_SIGMA,     match->start_sigma,
    };
    float mean[DIFFERENCE_COUNT], covariance[DIFFERENCE_COUNT][DIFFERENCE_COUNT];
    struct kalman filter = {DIFFERENCE_COUNT, mean, (float *)covariance};
    for (int i = 0; i < DIFFERENCE_COUNT; i++)
        kalman_reset(filter, i, 0, sigmas[i]);

    float misfit = 0, start = match->start, per_depth = expf(-log_capacity);
    for (int i = 0; i < count; i++) {
        const struct discharge_bin *bin = bins[i], *before = bins[i - (i > 0)], *after = bins[i + (i < count - 1)];
        struct discharge_bin known = curve_at(match, start + bin->drawn * per_depth, log_capacity);
        float slope = (after->voltage_v - before->voltage_v) / fmaxf(after->drawn - before->drawn, DISCHARGE_BIN_DEPTH);
        float x = 2 * (start + bin->drawn) - 1; /* for Legendre's polynomials */
        const float slopes[DIFFERENCE_COUNT] = {
            1, x, 1.5f * x * x - 0.5f, (2.5f * x * x - 1.5f) * x, 1, bin->loss_v, known.loss_v, slope,
        };
        float miss_v = bin->voltage_v - known.voltage_v;
        kalman_fade(filter, RIPPLE, (bin->drawn - before->drawn) / RIPPLE_DEPTH, sigmas[RIPPLE]);
        for (int k = 0; k < DIFFERENCE_COUNT; k++)
            miss_v -= slopes[k] * mean[k];
        float loss_step_v = bin->loss_v - (before->loss_v + after->loss_v) / 2;
        float noise =
            square(NOISE_V * scale) + square(NOISE_OF_LOSS_STEP * loss_step_v) + square(NOISE_OF_DEPTH * slope);
        struct kalman_sum sum = kalman_sum(filter, slopes);
        misfit += square(miss_v) / (sum.variance + noise);
        kalman_correct(filter, &sum, miss_v, noise);
    }
    return misfit;
}

/* The posterior over a grid, then over a finer one. The size of the misses is itself unknown (Student's distribution),
 * so a curve that fits at no capacity says little. */
static struct log_capacity search(const struct match *match, float centre, float reach)
{
    const struct discharge_bin *bins[DISCHARGE_BINS];
    int count = list_bins(match->discharge, match->min_drawn, match->max_drawn, bins);
    struct log_capacity found = {centre, INFINITY};
    if (count < MIN_BINS || match->start_sigma > DISCHARGE_MAX_START_SIGMA)
        return found;
    for (int pass = 0; pass < PASSES; pass++) {
        float step = 2 * reach / (TRIALS - 1), first = found.mean - reach, misfits[TRIALS], best = INFINITY;
        for (int i = 0; i < TRIALS; i++) {
            misfits[i] = PRIOR_BINS + misfit_at(match, bins, count, first + step * (float)i);
            best = fminf(best, misfits[i]);
        }
        float total = 0, sum = 0, squares = 0;
        for (int i = 0; i < TRIALS; i++) {
            float weight = expf(fmaxf(logf(best / misfits[i]) * ((float)count + PRIOR_BINS) / 2, -30));
            total += weight;
            sum += weight * (float)i;
            squares += weight * (float)(i * i);
        }
        found.mean = first + step * sum / total;
        found.sigma = step * sqrtf(fmaxf(squares / total - square(sum / total), 0) + 1.0f / 12);
        reach = fminf(reach, 3 * found.sigma + step);
    }
    return isfinite(found.mean) ? found : (struct log_capacity){centre, INFINITY};
}

static const struct ageing *learned_ageing(const struct cell_model *model)
{
    return model->ageing.capacity > 0 ? &model->ageing : NULL;
}

static float start_doubt(const struct discharge *discharge)
{
    return discharge->start_sigma + DISCHARGE_TOP_DOUBT * discharge->top;
}

struct log_capacity curve_match_model(const struct discharge *discharge, const struct cell_model *model,
                                      const struct cell_rating *cell, bool borrowed_model)
{
    const struct ageing *ageing = borrowed_model ? NULL : learned_ageing(model);
    const struct match match = {
        .discharge = discharge,
        .model = model,
        .cell = cell,
        .ageing = ageing,
        .curve_log = ageing ? logf(ageing->capacity) : 0,
        .min_drawn = SKIPPED_DEPTH,
        .max_drawn = DEPTH_MAX,
        .scale = ageing ? voltage_scale(cell) : discharge_curve_scale(model),
        .shape_v = ageing ? FLEET_SHAPE_V : BORROWED_SHAPE_V,
        .ripple_v = ageing ? FLEET_RIPPLE_V : BORROWED_RIPPLE_V,
        .start = discharge->start + (ageing ? 0 : discharge->top),
        .start_sigma = start_doubt(discharge),
    };
    struct log_capacity found = search(&match, MODEL_CENTRE, MODEL_REACH);
    float remainder = clamp(1 - match.start - discharge->deepest * expf(-found.mean), 0, 1);
    float unseen = remainder + UNSEEN_TOP_WEIGHT * discharge->start;
    float flatness = voltage_scale(cell) / match.scale;
    float scale_sigma =
        ageing ? ageing->capacity_sigma : flatness * (borrowed_model ? BORROWED_SIGMA : UNLEARNED_SIGMA);
    found.sigma = sqrtf(square(found.sigma) + square(scale_sigma) + square(discharge_doubt(discharge)) +
                        square(unseen * (ageing ? FLEET_REMAINDER_ERROR : BORROWED_REMAINDER_ERROR)));
    return found;
}

/* No two days' rides load a pack alike, and the model's losses never quite take that out. The root mean square of the
 * change in loss from bin to bin. */
static float unevenness_v(const struct discharge *discharge)
{
    const struct discharge_bin *bins[DISCHARGE_BINS];
    int count = list_bins(discharge, SKIPPED_DEPTH, DEPTH_MAX, bins);
    float squares = 0;
    for (int i = 1; i < count; i++)
        squares += square(bins[i]->loss_v - bins[i - 1]->loss_v) / (float)count;
    return sqrtf(squares);
}

struct log_capacity curve_match_earlier(const struct discharge *discharge, const struct discharge *earlier,
                                        float earlier_log, float guess_log, const struct cell_model *model)
{
    /* The bins are the same for every trial: those that both discharges cover, if the guess is right. */
    float lead = (earlier->start - discharge->start) * expf(guess_log), stretch = expf(guess_log - earlier_log);
    const struct match match = {
        .discharge = discharge,
        .model = model,
        .ageing = learned_ageing(model),
        .earlier = earlier,
        .curve_log = earlier_log,
        .min_drawn = SKIPPED_DEPTH + fmaxf(lead, 0),
        .max_drawn = lead + stretch * earlier->deepest - OVERLAP_MARGIN,
        .scale = voltage_scale(&model->rating),
        .shape_v = OWN_SHAPE_V,
        .ripple_v = OWN_RIPPLE_V,
        .start = discharge->start,
        .start_sigma = quadrature(start_doubt(discharge), start_doubt(earlier)),
    };
    struct log_capacity found = search(&match, guess_log, EARLIER_REACH);
    /* The search's own bounds are no evidence. */
    if (found.sigma > EARLIER_REACH / 3)
        found.sigma = INFINITY;
    found.sigma = sqrtf(square(found.sigma) + square(discharge_doubt(discharge)) + square(discharge_doubt(earlier)) +
                        square(SIGMA_PER_UNEVEN_V * unevenness_v(discharge) / discharge_curve_scale(model)) +
                        square(SIGMA_PER_START * (discharge->start - earlier->start)) +
                        square(SIGMA_PER_CHANGE_C * (discharge->temp_c - earlier->temp_c)));
    return found;
}

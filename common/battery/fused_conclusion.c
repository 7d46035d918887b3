/* Most cells are much like the one that was fitted, and many sensors are good; but not all. One prior cannot serve
 * both kinds: a narrow one never learns a worn pack, and a wide one takes every error of the model for wear.
 *
 * So the filter runs on the wide prior, and each narrower case is tried on its result. The ratio of two Gaussian
 * priors acts as one more measurement, whose likelihood says how well the case fits (Savage and Dickey's ratio).
 * The answer is the mean of the cases, by their odds. */
#include "common/base/language.h"
#include "common/battery/fused_parts.h"
#include "common/battery/scalar.h"

#define MIN_SPAN_SPREAD 0.005f
#define BORROWED_SPAN_SPREAD 0.04f /* of new cells about their rating */
#define GOOD_OFFSET 0.002f
#define GOOD_GAIN 0.003f
#define POOR_GAIN 0.015f
#define WORN_ODDS 0.1f

enum {
    STATES = FUSED_OFFSET + 1
};

static const struct supposition {
    bool like_the_model, good_sensor;
} suppositions[] = {{true, true}, {true, false}, {false, true}, {false, false}};

struct outcome {
    float log_odds;
    float depth, depth_variance, span;
};

/* Swaps a state's prior of zero mean for a narrower one. Gives the logarithm of the odds in favour. */
static float narrow(struct kalman filter, int state, float wide_sigma, float sigma)
{
    if (sigma > 0.99f * wide_sigma)
        return 0;
    float noise = 1 / (1 / square(sigma) - 1 / square(wide_sigma));
    float variance = square(kalman_sigma(filter, state)) + noise;
    float log_odds = (logf((square(wide_sigma) + noise) / variance) - square(filter.mean[state]) / variance) / 2;
    kalman_observe(filter, state, 0, noise);
    return log_odds;
}

static struct outcome suppose(const struct fused *fused, float span_spread, struct supposition supposition)
{
    float mean[STATES], covariance[STATES][STATES];
    for (int i = 0; i < STATES; i++) {
        mean[i] = fused->mean[i];
        for (int j = 0; j < STATES; j++)
            covariance[i][j] = fused->covariance[i][j];
    }
    struct kalman filter = {STATES, mean, (float *)covariance};

    float span_variance =
        supposition.like_the_model ? square(span_spread) + square(MIN_SPAN_SPREAD) : square(UNKNOWN_LOG_SPAN);
    float gain_variance = square(supposition.good_sensor ? GOOD_GAIN : POOR_GAIN);
    float log_odds = supposition.like_the_model ? 0 : logf(WORN_ODDS);
    log_odds += narrow(filter, FUSED_LOG_SPAN, UNKNOWN_LOG_SPAN, sqrtf(span_variance + gain_variance));
    log_odds += narrow(filter, FUSED_OFFSET, UNKNOWN_OFFSET, supposition.good_sensor ? GOOD_OFFSET : UNKNOWN_OFFSET);

    /* No measurement tells a larger cell from a sensor that reads high, so their priors share out the difference. */
    float real_share = span_variance / (span_variance + gain_variance);
    float position = mean[FUSED_POSITION], span = fused->model_span * expf(real_share * mean[FUSED_LOG_SPAN]);
    float variance = kalman_sum(filter, (const float[STATES]){1, position * real_share, 0}).variance +
                     square(position) * real_share * gain_variance;
    return (struct outcome){log_odds, position * span, variance * square(span), span};
}

void fused_conclude(const struct fused *fused, const struct cell_model *model, bool borrowed_model,
                    struct cell_estimate *estimate)
{
    float span_spread = borrowed_model ? BORROWED_SPAN_SPREAD : model->ecm.span_spread;
    struct outcome outcomes[COUNT_OF(suppositions)];
    float best = -INFINITY;
    for (size_t i = 0; i < COUNT_OF(outcomes); i++) {
        outcomes[i] = suppose(fused, span_spread, suppositions[i]);
        best = fmaxf(best, outcomes[i].log_odds);
    }
    float odds[COUNT_OF(outcomes)], total = 0, depth = 0, span = 0, variance = 0;
    for (size_t i = 0; i < COUNT_OF(outcomes); i++) {
        odds[i] = expf(fmaxf(outcomes[i].log_odds - best, -30));
        total += odds[i];
        depth += odds[i] * outcomes[i].depth;
        span += odds[i] * outcomes[i].span;
    }
    depth /= total;
    for (size_t i = 0; i < COUNT_OF(outcomes); i++)
        variance += odds[i] * (outcomes[i].depth_variance + square(outcomes[i].depth - depth));

    estimate->depth = clamp(depth, 0, DEPTH_MAX);
    estimate->depth_sigma = sqrtf(variance / total);
    estimate->above_model_v = fused->mean[FUSED_LASTING_ERROR] + fused->mean[FUSED_CURVE_LEVEL];
    estimate->resistance_ratio = fused->mean[FUSED_RESISTANCE_RATIO];
    estimate->capacity = span / total * ecm_test_end(&model->ecm, estimate->resistance_ratio);
}

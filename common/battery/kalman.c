#include "common/battery/kalman.h"

#include "common/battery/scalar.h"

static float *row_of(struct kalman filter, int state)
{
    return &filter.covariance[state * filter.size];
}

float kalman_sigma(struct kalman filter, int state)
{
    return sqrtf(fmaxf(row_of(filter, state)[state], 0));
}

static void scale_state(struct kalman filter, int state, float factor)
{
    filter.mean[state] *= factor;
    for (int other = 0; other < filter.size; other++) {
        row_of(filter, state)[other] *= factor;
        row_of(filter, other)[state] *= factor;
    }
}

void kalman_reset(struct kalman filter, int state, float mean, float sigma)
{
    for (int other = 0; other < filter.size; other++)
        row_of(filter, state)[other] = row_of(filter, other)[state] = 0;
    filter.mean[state] = mean;
    row_of(filter, state)[state] = square(sigma);
}

void kalman_wander(struct kalman filter, int state, float variance, float max_sigma)
{
    float *own = &row_of(filter, state)[state];
    *own += clamp(square(max_sigma) - *own, 0, variance);
}

void kalman_wander_together(struct kalman filter, const float *sigmas)
{
    for (int i = 0; i < filter.size; i++) {
        for (int j = 0; j < filter.size; j++)
            filter.covariance[i * filter.size + j] += sigmas[i] * sigmas[j];
    }
}

void kalman_fade(struct kalman filter, int state, float time_constants, float sigma)
{
    float lost = -expm1f(-time_constants);
    scale_state(filter, state, 1 - lost);
    row_of(filter, state)[state] += square(sigma) * lost * (2 - lost);
    /* A state that only fades would end in subnormal numbers, which are very slow on some processors. */
    if (row_of(filter, state)[state] < 1e-14f)
        kalman_reset(filter, state, 0, 0);
}

struct kalman_sum kalman_sum(struct kalman filter, const float *weights)
{
    struct kalman_sum sum = {0};
    for (int state = 0; state < filter.size; state++) {
        if (weights[state] == 0)
            continue;
        for (int other = 0; other < filter.size; other++)
            sum.covariance[other] += weights[state] * row_of(filter, state)[other];
    }
    for (int state = 0; state < filter.size; state++)
        sum.variance += weights[state] * sum.covariance[state];
    sum.variance = fmaxf(sum.variance, 0);
    return sum;
}

void kalman_advance(struct kalman filter, int state, float step, const float *slopes)
{
    struct kalman_sum sum = kalman_sum(filter, slopes);
    filter.mean[state] += step;
    for (int other = 0; other < filter.size; other++) {
        row_of(filter, state)[other] += sum.covariance[other];
        row_of(filter, other)[state] += sum.covariance[other];
    }
    row_of(filter, state)[state] += sum.variance;
}

void kalman_correct(struct kalman filter, const struct kalman_sum *sum, float miss, float noise_variance)
{
    float precision = 1 / (sum->variance + noise_variance);
    for (int state = 0; state < filter.size; state++) {
        float *row = row_of(filter, state);
        filter.mean[state] += sum->covariance[state] * precision * miss;
        /* In this order the products round alike on both sides of the diagonal. */
        for (int other = 0; other < filter.size; other++)
            row[other] -= sum->covariance[state] * sum->covariance[other] * precision;
    }
}

void kalman_observe(struct kalman filter, int state, float value, float noise_variance)
{
    struct kalman_sum sum = {.variance = square(kalman_sigma(filter, state))};
    for (int other = 0; other < filter.size; other++)
        sum.covariance[other] = row_of(filter, state)[other];
    kalman_correct(filter, &sum, value - filter.mean[state], noise_variance);
}

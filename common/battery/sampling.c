#include "common/battery/sampling.h"

#include "common/battery/scalar.h"

#include <stddef.h>

#define LOAD_HOLDS_S 3.0f /* a rider's throttle stays about the same for this long */
#define VARIANCE_READINGS 8.0f
#define PRODUCT_OF_CHANGES                                                                                             \
    1.44f                /* the mean size of the product of two successive changes, in variances of a reading          \
                          */
#define MIN_CHANGE 0.05f /* of the rate, for a step to tell anything */
#define MIN_STEPS 20.0f
#define MAX_STEPS 300.0f
#define MIN_EXPLAINED 0.45f /* of the voltage's changes, by those of an instant current */

/* The error of an interval's mean, in standard deviations of the readings. Independent instants would give about 0.8,
 * but traffic repeats itself, so their errors do not average out so fast. A voltage that follows the current loosely
 * may also be an instant that was read at another moment, so a mean that is only inferred is not trusted in full. */
#define INSTANT_ERROR 1.2f
#define INFERRED_MEAN_ERROR 0.5f
#define STEP_ERROR 0.3f /* of a step in the load, which may have come at any time in the interval */

const char *const current_sampling_names[SAMPLING_COUNT + 1] = {"auto", "mean", "instant", NULL};

enum current_sampling sampling_inferred(const struct sampling *sampling)
{
    bool follows_loosely =
        square(sampling->products) < MIN_EXPLAINED * sampling->rate_squares * sampling->voltage_squares;
    return sampling->steps >= MIN_STEPS && follows_loosely ? SAMPLING_MEAN : SAMPLING_INSTANT;
}

static void correlate(struct sampling *sampling, float rate_change, float change_v)
{
    sampling->steps = fminf(sampling->steps + 1, MAX_STEPS);
    sampling->rate_squares += (square(rate_change) - sampling->rate_squares) / sampling->steps;
    sampling->voltage_squares += (square(change_v) - sampling->voltage_squares) / sampling->steps;
    sampling->products += (rate_change * change_v - sampling->products) / sampling->steps;
}

/* It is taken to grow with the swings of the load, so that a resting cell's voltage is trusted again. */
static float unexplained_v(const struct sampling *sampling)
{
    if (sampling->steps < 3 || !(sampling->rate_squares > 0))
        return 0;
    float unexplained = fmaxf(sampling->voltage_squares - square(sampling->products) / sampling->rate_squares, 0);
    return sqrtf(unexplained * sampling->rate_variance / sampling->rate_squares);
}

static struct interval_load sparse_load(const struct sampling *sampling, enum current_sampling given, float rate,
                                        float dt_s)
{
    struct interval_load load = {dt_s - LOAD_HOLDS_S, rate, .voltage_sigma_v = unexplained_v(sampling)};
    if (given == SAMPLING_MEAN)
        return load;
    load.earlier_sigma = INFERRED_MEAN_ERROR * sqrtf(sampling->rate_variance);
    if (given == SAMPLING_INSTANT || sampling_inferred(sampling) == SAMPLING_INSTANT) {
        /* The trapezium rule: each of the two readings stands for half of the whole interval. */
        float own_share = fmaxf(dt_s / 2 - LOAD_HOLDS_S, 0) / load.earlier_s;
        load.earlier_rate = sampling->last_rate + own_share * (rate - sampling->last_rate);
        load.earlier_sigma =
            fmaxf(INSTANT_ERROR * sqrtf(sampling->rate_variance), STEP_ERROR * fabsf(rate - sampling->last_rate));
    }
    return load;
}

struct interval_load sampling_step(struct sampling *sampling, enum current_sampling given, float rate, float voltage_v,
                                   float dt_s)
{
    struct interval_load load = {0};
    float change = rate - sampling->last_rate;
    if (dt_s > LOAD_HOLDS_S) {
        if (fabsf(change) > MIN_CHANGE && sampling->last_v > 0 && voltage_v > 0)
            correlate(sampling, change, voltage_v - sampling->last_v);
        /* Two changes in a row, so that one step between steady loads does not pass for a load that swings. */
        float variance = fabsf(change * sampling->last_change) / PRODUCT_OF_CHANGES;
        sampling->rate_variance += (variance - sampling->rate_variance) / VARIANCE_READINGS;
        sampling->last_change = change;
        load = sparse_load(sampling, given, rate, dt_s);
    }
    sampling->last_rate = rate;
    sampling->last_v = voltage_v > 0 ? voltage_v : 0;
    return load;
}

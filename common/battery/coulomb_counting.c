#include "common/battery/coulomb_counting.h"

#include "common/battery/method.h"
#include "common/battery/scalar.h"

#define TAIL_RATE 0.05f /* chargers stop at about C/20 */
#define TOP_VOLTAGE_SHARE 0.99f
#define MOVED_DEPTH 0.05f         /* more than a look-up is out by, at a light load */
#define MOVED_VOLTAGE_SHARE 0.01f /* and more than hysteresis explains, where the curve is flat */
#define INSTANT_SHARE 0.5f
#define LIGHT_RATE 0.2f

void charge_count_add(struct charge_count *count, float depth)
{
    /* Kahan's summation. */
    float step = depth + count->carry;
    float sum = count->depth + step;
    count->carry = step - (sum - count->depth);
    count->depth = sum;
    if (sum < DEPTH_MIN || sum > DEPTH_MAX)
        *count = (struct charge_count){clamp(sum, DEPTH_MIN, DEPTH_MAX), 0};
}

float sample_depth(const struct cell_sample *sample)
{
    return sample->rate * sample->dt_s / SECONDS_PER_HOUR;
}

float sample_steady_rate(const struct cell_sample *sample)
{
    return INSTANT_SHARE * sample->rate + (1 - INSTANT_SHARE) * sample->features->mean_rate;
}

float sample_expected_voltage(const struct ocv_curve *curve, const struct cell_sample *sample, float depth)
{
    return ocv_curve_loaded_voltage(curve, fmaxf(depth, 0), sample_steady_rate(sample), sample->temp_c);
}

float sample_looked_up_depth(const struct ocv_curve *curve, const struct cell_sample *sample)
{
    return ocv_curve_loaded_depth(curve, sample->voltage_v, sample_steady_rate(sample), sample->temp_c);
}

bool charge_is_complete(const struct cell_rating *rating, const struct cell_sample *sample)
{
    return sample->features->usage.charging_s > 60 && sample->rate <= 0 && sample->rate > -TAIL_RATE &&
           sample->voltage_v > TOP_VOLTAGE_SHARE * rating->max_v;
}

bool charge_moved_unobserved(const struct ocv_curve *curve, const struct cell_sample *sample, float depth)
{
    float expected_v = sample_expected_voltage(curve, sample, depth);
    float leeway = 1 + fabsf(sample->rate) / LIGHT_RATE;
    return sample->unobserved_s > 60 && fabsf(sample->voltage_v / expected_v - 1) > MOVED_VOLTAGE_SHARE * leeway &&
           fabsf(sample_looked_up_depth(curve, sample) - depth) > MOVED_DEPTH * leeway;
}

void coulomb_counting_start(union method_state *state, const struct cell_model *model, const struct cell_sample *sample)
{
    state->counting.count = (struct charge_count){sample_looked_up_depth(&model->curve, sample), 0};
}

static void step(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                 struct cell_estimate *estimate)
{
    struct charge_count *count = &state->counting.count;
    charge_count_add(count, sample_depth(sample));
    estimate->predicted_v = sample_expected_voltage(&model->curve, sample, count->depth);
    if (charge_moved_unobserved(&model->curve, sample, count->depth))
        coulomb_counting_start(state, model, sample);
    if (charge_is_complete(&model->rating, sample))
        *count = (struct charge_count){0};
    estimate->depth = count->depth;
}

const struct field coulomb_counting_state_fields[] = {
    {FIELD_NAMED("depth", struct coulomb_counting, count.depth), DEPTH_MIN, DEPTH_MAX},
    {FIELD_NAMED("carry", struct coulomb_counting, count.carry), -1, 1},
    {0},
};

const struct method coulomb_counting_method = {coulomb_counting_start, step, coulomb_counting_state_fields};

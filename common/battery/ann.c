#include "common/battery/ann.h"

#include "common/battery/method.h"
#include "common/battery/scalar.h"

#include <string.h>

#define MAX_WEIGHT 1e4f

const struct field ann_plain_weight_fields[] = {
    {"centre", offsetof(struct ann_weights, centre), ANN_PLAIN_INPUTS, FIELD_FLOATS, -1e3f, 1e3f},
    {"half_range", offsetof(struct ann_weights, half_range), ANN_PLAIN_INPUTS, FIELD_FLOATS, 1e-3f, 1e3f},
    {"weights", offsetof(struct ann_weights, weights), (ANN_PLAIN_INPUTS + 2) * ANN_HIDDEN + 1, FIELD_FLOATS,
     -MAX_WEIGHT, MAX_WEIGHT},
    {0},
};

const struct field ann_situated_weight_fields[] = {
    {FIELD(struct ann_weights, centre), -1e3f, 1e3f},
    {FIELD(struct ann_weights, half_range), 1e-3f, 1e3f},
    {FIELD(struct ann_weights, weights), -MAX_WEIGHT, MAX_WEIGHT},
    {0},
};

void ann_inputs(const struct cell_sample *sample, float inputs[ANN_SITUATED_INPUTS])
{
    const struct operating_features *features = sample->features;
    enum situation situation = features_situation(features);
    const float all[ANN_SITUATED_INPUTS] = {
        sample->rate,
        sample->voltage_v,
        sample->temp_c,
        features->recent_rate,
        features->mean_rate,
        features->slow_rate,
        features->rate_spread,
        situation == SITUATION_PARKED,
        situation == SITUATION_CHARGING,
        situation == SITUATION_CONGESTED,
        situation == SITUATION_FREE_FLOWING,
        situation == SITUATION_CLIMBING,
    };
    memcpy(inputs, all, sizeof all);
}

void ann_scale(const struct ann_weights *network, int input_count, float *inputs)
{
    for (int i = 0; i < input_count; i++)
        inputs[i] = clamp((inputs[i] - network->centre[i]) / network->half_range[i], -1, 1);
}

float ann_output(const float *weights, int input_count, const float *scaled, float hidden[ANN_HIDDEN])
{
    float output = weights[ann_weight_count(input_count) - 1];
    for (int unit = 0; unit < ANN_HIDDEN; unit++) {
        const float *own = &weights[unit * (input_count + 2)];
        float sum = own[input_count];
        for (int i = 0; i < input_count; i++)
            sum += own[i] * scaled[i];
        hidden[unit] = tanhf(sum);
        output += own[input_count + 1] * hidden[unit];
    }
    return output;
}

static void step_network(struct charge_count *count, const struct ann_weights *network, int input_count,
                         const struct cell_model *model, const struct cell_sample *sample,
                         struct cell_estimate *estimate)
{
    /* The network has no model of the voltage, so the OCV curve stands in. */
    charge_count_add(count, sample_depth(sample));
    estimate->predicted_v = sample_expected_voltage(&model->curve, sample, count->depth);
    if (isfinite(sample->voltage_v)) {
        float inputs[ANN_SITUATED_INPUTS], hidden[ANN_HIDDEN];
        ann_inputs(sample, inputs);
        ann_scale(network, input_count, inputs);
        float output = clamp(ann_output(network->weights, input_count, inputs, hidden), -1, 1);
        *count = (struct charge_count){model->curve.span * (output + 1) / 2, 0};
    }
    estimate->depth = count->depth;
}

static void step_plain(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                       struct cell_estimate *estimate)
{
    step_network(&state->counting.count, &model->ann, ANN_PLAIN_INPUTS, model, sample, estimate);
}

static void step_situated(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                          struct cell_estimate *estimate)
{
    step_network(&state->counting.count, &model->ann_situated, ANN_SITUATED_INPUTS, model, sample, estimate);
}

const struct method ann_method = {coulomb_counting_start, step_plain, coulomb_counting_state_fields};
const struct method ann_situated_method = {coulomb_counting_start, step_situated, coulomb_counting_state_fields};

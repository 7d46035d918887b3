/* The neural network of "energy management of a wheeled robot" (WSEAS 2007): current, voltage and temperature in,
 * eight tanh units, and the charge out of one linear unit. Its variant also takes the operating features and the
 * situation. Neither has a memory of the charge. */
#pragma once

#include "common/battery/coulomb_counting.h"

enum {
    ANN_HIDDEN = 8,
    ANN_PLAIN_INPUTS = 3,
    ANN_SITUATED_INPUTS = 12, /* the plain ones first */
    ANN_MAX_WEIGHTS = ANN_HIDDEN * (ANN_SITUATED_INPUTS + 2) + 1,
};

/* A network with fewer inputs uses the start of each array. */
struct ann_weights {
    float centre[ANN_SITUATED_INPUTS]; /* these two scale an input to -1..1 */
    float half_range[ANN_SITUATED_INPUTS];
    float weights[ANN_MAX_WEIGHTS]; /* for each hidden unit its inputs', its bias and its output's; then the output's
                                        bias */
};

extern const struct field ann_plain_weight_fields[], ann_situated_weight_fields[];

static inline int ann_weight_count(int input_count)
{
    return ANN_HIDDEN * (input_count + 2) + 1;
}

void ann_inputs(const struct cell_sample *sample, float inputs[ANN_SITUATED_INPUTS]);

/* In place. What lies outside the training's range is held at its edge. */
void ann_scale(const struct ann_weights *network, int input_count, float *inputs);

/* From -1 when full to 1 at the OCV curve's span. Also gives each hidden unit's activation. */
float ann_output(const float *weights, int input_count, const float *scaled, float hidden[ANN_HIDDEN]);

/* The state is the last answer, which is counted on from while there is no voltage. */
extern const struct method ann_method, ann_situated_method;

/* Levenberg-Marquardt, on an even sample of the rows, so that time and memory do not grow with the logs. */
#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/battery/scalar.h"
#include "server/training/least_squares.h"
#include "server/training/sample_walk.h"
#include "server/training/training.h"

#include <string.h>

#define LONGEST_WEIGHT_S 5.0f /* slow tests would otherwise drown the rides */
#define MIN_HALF_RANGE 0.05f
#define MIN_HALF_RANGE_C 10.0f
#define WEIGHT_DECAY 2e-6 /* for each example; it keeps the network smooth between them */
#define FIRST_DAMPING 1.0
#define MAX_DAMPING 1e10
#define DAMPING_RATIO 4.0
#define SETTLED_GAIN 1e-5

enum {
    MAX_EXAMPLES = 6000,
    MAX_EPOCHS = 80,
    BATCH = 200,
    TEMP_INPUT = 2,
};

struct examples {
    int count, input_count;
    float inputs[MAX_EXAMPLES][ANN_SITUATED_INPUTS];
    float targets[MAX_EXAMPLES];
};

static void pick_examples(const struct dataset *data, const struct cell_model *model, struct examples *examples)
{
    double all_s = 0;
    for (struct sample_walk walk = {.data = data}; sample_walk_next(&walk);)
        all_s += fminf(walk.sample.dt_s, LONGEST_WEIGHT_S);

    double due_s = 0;
    for (struct sample_walk walk = {.data = data}; examples->count < MAX_EXAMPLES && sample_walk_next(&walk);) {
        due_s -= fminf(walk.sample.dt_s, LONGEST_WEIGHT_S);
        if (due_s > 0)
            continue;
        due_s += all_s / MAX_EXAMPLES;
        ann_inputs(&walk.sample, examples->inputs[examples->count]);
        examples->targets[examples->count++] = 2 * walk.depth / model->curve.span - 1;
    }
}

static void scale_examples(struct examples *examples, struct ann_weights *network)
{
    for (int input = 0; input < examples->input_count; input++) {
        float min = INFINITY, max = -INFINITY;
        for (int i = 0; i < examples->count; i++) {
            min = fminf(min, examples->inputs[i][input]);
            max = fmaxf(max, examples->inputs[i][input]);
        }
        network->centre[input] = (min + max) / 2;
        network->half_range[input] = fmaxf((max - min) / 2, input == TEMP_INPUT ? MIN_HALF_RANGE_C : MIN_HALF_RANGE);
    }
    for (int i = 0; i < examples->count; i++)
        ann_scale(network, examples->input_count, examples->inputs[i]);
}

static double cost_of(const struct examples *examples, const float *weights)
{
    double cost = 0;
    float hidden[ANN_HIDDEN];
    for (int i = 0; i < examples->count; i++)
        cost += square(examples->targets[i] - ann_output(weights, examples->input_count, examples->inputs[i], hidden));
    for (int i = 0; i < ann_weight_count(examples->input_count); i++)
        cost += WEIGHT_DECAY * examples->count * square(weights[i]);
    return cost;
}

/* Writes the output's derivative by each weight, and returns the output. */
static float differentiate(const float *weights, int input_count, const float *inputs, double *gradient)
{
    float hidden[ANN_HIDDEN];
    float output = ann_output(weights, input_count, inputs, hidden);
    for (int unit = 0; unit < ANN_HIDDEN; unit++) {
        int first = unit * (input_count + 2);
        double by_sum = weights[first + input_count + 1] * (1 - square(hidden[unit]));
        for (int i = 0; i < input_count; i++)
            gradient[first + i] = by_sum * inputs[i];
        gradient[first + input_count] = by_sum;
        gradient[first + input_count + 1] = hidden[unit];
    }
    gradient[ann_weight_count(input_count) - 1] = 1;
    return output;
}

/* The linear problem whose solution is the Gauss-Newton step. */
static void linearise(const struct examples *examples, const float *weights, struct least_squares *problem)
{
    AUTO_FREE double *jacobian = memory_new((size_t)problem->size * BATCH, sizeof *jacobian);
    double misses[BATCH];
    for (int first = 0; first < examples->count; first += BATCH) {
        int count = examples->count - first < BATCH ? examples->count - first : BATCH;
        for (int i = 0; i < count; i++)
            misses[i] =
                examples->targets[first + i] - differentiate(weights, examples->input_count,
                                                             examples->inputs[first + i], &jacobian[i * problem->size]);
        least_squares_add_dense(problem, jacobian, misses, count);
    }
    for (int i = 0; i < problem->size; i++)
        least_squares_add(problem, &(struct term){i, 1}, 1, -weights[i], WEIGHT_DECAY * examples->count);
}

struct descent {
    float *weights;
    double cost, damping;
};

/* Raises the damping until a step lowers the cost. False once there is no more to gain. */
static bool descend(const struct examples *examples, struct descent *descent)
{
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(ann_weight_count(examples->input_count));
    linearise(examples, descent->weights, &problem);
    for (; descent->damping < MAX_DAMPING; descent->damping *= DAMPING_RATIO) {
        double step[ANN_MAX_WEIGHTS];
        float tried[ANN_MAX_WEIGHTS] = {0};
        if (!least_squares_solve(&problem, descent->damping, step))
            continue;
        for (int i = 0; i < problem.size; i++)
            tried[i] = descent->weights[i] + (float)step[i];
        double cost = cost_of(examples, tried), gain = 1 - cost / descent->cost;
        if (gain > 0) {
            memcpy(descent->weights, tried, sizeof tried);
            *descent = (struct descent){descent->weights, cost, descent->damping / DAMPING_RATIO};
            return gain > SETTLED_GAIN;
        }
    }
    return false;
}

static bool train_network(const struct dataset *data, const struct cell_model *model, int input_count,
                          struct ann_weights *network, struct error *err)
{
    AUTO_FREE struct examples *examples = memory_new(1, sizeof *examples);
    examples->input_count = input_count;
    pick_examples(data, model, examples);
    if (examples->count < ANN_HIDDEN)
        return error_set(err, "only %d rows have a known charge; add longer logs", examples->count);
    scale_examples(examples, network);

    struct random random = {1};
    for (int i = 0; i < ann_weight_count(input_count); i++)
        network->weights[i] = (float)random_between(&random, -0.5, 0.5);
    struct descent descent = {network->weights, cost_of(examples, network->weights), FIRST_DAMPING};
    for (int epoch = 0; epoch < MAX_EPOCHS; epoch++) {
        if (!descend(examples, &descent))
            break;
    }
    return true;
}

bool train_ann(const struct dataset *data, struct cell_model *model, struct error *err)
{
    return train_network(data, model, ANN_PLAIN_INPUTS, &model->ann, err) &&
           train_network(data, model, ANN_SITUATED_INPUTS, &model->ann_situated, err);
}

/* Fits common/battery/ageing.h: the discharge curve against the share of the capacity drawn, and how wear changes it.
 *
 * That takes discharges of known capacity. The best are those that ran to empty. A fleet that has too few takes its
 * deepest ones, at the capacity that the built-in model's curve gives them, and the model then says how rough that is.
 */
#include "common/base/memory.h"
#include "common/battery/scalar.h"
#include "server/training/discharges.h"
#include "server/training/least_squares.h"
#include "server/training/training.h"

#define SKIPPED_DEPTH 0.03f
#define MISS_V 0.004
#define MISS_OF_DEPTH 0.004
#define LEVEL_SIGMA_V 0.03
#define RESISTANCE_SIGMA 0.5
#define CURVE_SIGMA_V 0.3
#define CURVE_BEND_SIGMA_V 0.01
#define WEAR_SIGMA_V 0.3
#define WEAR_BEND_SIGMA_V 0.01
#define KNEE_SHARE 0.85f
#define KNEE_FREEDOM 10.0
#define ONE_VEHICLE_SIGMA 0.015f /* by which one sensor's and one pack's curves misread their like */
#define BEST_SHARE 0.9f

enum {
    MIN_EXAMPLES = 3,
    MAX_EXAMPLES = 200,

    CURVE = 0,
    WEAR = CURVE + AGEING_POINTS,
    OWN = WEAR + AGEING_POINTS, /* then each example's level and resistance */
};

static void add_example(struct least_squares *problem, const struct known_discharge *example, int own, float wear,
                        const struct cell_model *model)
{
    const struct discharge *record = &example->discharge->record;
    float capacity = expf(example->capacity.mean), scale = voltage_scale(&model->rating);
    for (const struct discharge_bin *bin = record->bins + 1; bin < record->bins + DISCHARGE_BINS; bin++) {
        float share = record->start + bin->drawn / capacity;
        if (bin->weight == 0 || bin->drawn < SKIPPED_DEPTH || share > 1)
            continue;
        struct term terms[6] = {[4] = {own, 1}, {own + 1, bin->loss_v}};
        table_terms(&terms[0], CURVE, AGEING_POINTS, share * (AGEING_POINTS - 1), 1);
        table_terms(&terms[2], WEAR, AGEING_POINTS, share * (AGEING_POINTS - 1), wear);
        float slope = bin[-1].weight > 0 ? (bin->voltage_v - bin[-1].voltage_v) / DISCHARGE_BIN_DEPTH : 0;
        least_squares_add(problem, terms, 6, bin->voltage_v - discharge_ocv_v(model, &model->rating, share),
                          1 / (pow(MISS_V * scale, 2) + pow(MISS_OF_DEPTH * slope, 2)));
    }
    least_squares_add(problem, &(struct term){own, 1}, 1, 0, pow(LEVEL_SIGMA_V * scale, -2));
    least_squares_add(problem, &(struct term){own + 1, 1}, 1, 0, pow(RESISTANCE_SIGMA, -2));
}

static void believe_smooth(struct least_squares *problem, int first, double sigma_v, double bend_sigma_v)
{
    for (int point = 0; point < AGEING_POINTS; point++) {
        int i = first + point;
        double freedom = (float)point > KNEE_SHARE * AGEING_POINTS ? KNEE_FREEDOM : 1;
        least_squares_add(problem, &(struct term){i, 1}, 1, 0, pow(sigma_v * freedom, -2));
        if (point >= 2)
            least_squares_add(problem, (struct term[]){{i, 1}, {i - 1, -2}, {i - 2, 1}}, 3, 0,
                              pow(bend_sigma_v * freedom, -2));
    }
}

static size_t count_vehicles(const struct known_discharge *examples, size_t count)
{
    size_t vehicles = 0;
    for (size_t i = 0; i < count; i++) {
        size_t first = 0;
        while (examples[first].discharge->log->vehicle != examples[i].discharge->log->vehicle)
            first++;
        vehicles += first == i;
    }
    return vehicles;
}

static void fit(const struct known_discharge *examples, size_t count, bool measured, struct cell_model *model)
{
    float mean_log = 0, mean_sigma = 0;
    for (size_t i = 0; i < count; i++) {
        mean_log += examples[i].capacity.mean / (float)count;
        mean_sigma += examples[i].capacity.sigma / (float)count;
    }
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(OWN + 2 * (int)count);
    /* Capacities that were read from the curve's shape cannot show how that shape changes with them. */
    for (size_t i = 0; i < count; i++)
        add_example(&problem, &examples[i], OWN + 2 * (int)i, measured ? examples[i].capacity.mean - mean_log : 0,
                    model);
    double scale = voltage_scale(&model->rating);
    believe_smooth(&problem, CURVE, CURVE_SIGMA_V * scale, CURVE_BEND_SIGMA_V * scale);
    believe_smooth(&problem, WEAR, WEAR_SIGMA_V * scale, WEAR_BEND_SIGMA_V * scale);
    AUTO_FREE double *solution = memory_new((size_t)problem.size, sizeof *solution);
    if (!least_squares_solve(&problem, 0, solution))
        return;

    struct ageing *ageing = &model->ageing;
    ageing->capacity = fminf(expf(mean_log), DEPTH_MAX);
    ageing->best_capacity = fminf(expf(examples[(size_t)(BEST_SHARE * (float)count)].capacity.mean), DEPTH_MAX);
    ageing->capacity_sigma =
        fminf(hypotf(mean_sigma, ONE_VEHICLE_SIGMA / sqrtf((float)count_vehicles(examples, count))), 1);
    for (int point = 0; point < AGEING_POINTS; point++) {
        ageing->curve_v[point] = (float)solution[CURVE + point];
        ageing->wear_v[point] = (float)solution[WEAR + point];
    }
}

/* Logs that cannot teach it are no fault: the part then stays empty. */
bool train_ageing(const struct dataset *data, struct cell_model *model, struct error *err)
{
    (void)err;
    AUTO_DISCHARGES struct discharges discharges = discharges_find(data, model);
    AUTO_FREE struct known_discharge *examples = memory_new(discharges.count + 1, sizeof *examples);
    size_t count = discharges_measured(&discharges, examples);
    bool measured = count >= MIN_EXAMPLES;
    if (!measured)
        count = discharges_estimated(&discharges, &data->rating, examples);
    size_t kept = count < MAX_EXAMPLES ? count : MAX_EXAMPLES;
    for (size_t i = 0; i < kept; i++)
        examples[i] = examples[i * count / kept];
    if (kept > 0)
        fit(examples, kept, measured, model);
    return true;
}

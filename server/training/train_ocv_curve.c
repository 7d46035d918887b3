/* One linear fit of V = curve(depth) - R0(T) rate - R1(T) lagged rate, in which light loads at room temperature count
 * most. So a slow discharge or the rests of a pulse test decide the curve, and failing those, rides do.
 * The resistances are then fitted again, with all loads counting alike. */
#include "common/battery/scalar.h"
#include "server/training/least_squares.h"
#include "server/training/training.h"

#define LAG_S 60.0f
#define MIN_DEPTH_SEEN 0.2f
#define STEADY_RESISTANCE_DEPTH 0.8f  /* of the span; beyond it, resistance climbs */
#define LASTING_RESISTANCE_RATIO 1.5f /* to that of a pulse */
#define MIN_FALL 2e-4f                /* from one point to the next, as a share of max_v */

enum {
    CURVE = 0,
    INSTANT = CURVE + OCV_CURVE_POINTS,
    LAGGING = INSTANT + TEMP_POINTS,
    UNKNOWNS = LAGGING + TEMP_POINTS,
};

static float deepest(const struct dataset *data)
{
    float depth_ah = 0;
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        for (size_t i = 0; i < log->count; i++)
            depth_ah = fmaxf(depth_ah, log->rows[i].depth_ah);
    }
    return depth_ah / data->rating.capacity_ah;
}

static void add_log(struct least_squares *problem, const struct dataset_log *log, const struct cell_model *model,
                    bool favour_light_loads)
{
    const struct cell_rating *rating = &model->rating;
    float light_rate = standard_rate(rating->chemistry) / 2, lagging = 0;
    for (const struct dataset_row *row = log->rows; row < log->rows + log->count; row++) {
        float rate = row->current_a / rating->capacity_ah, depth = row->depth_ah / rating->capacity_ah;
        lagging = lagged(lagging, rate, row->dt_s, LAG_S);
        /* A charge lies above the curve by the cell's hysteresis, and it is the discharge that riders need. */
        if (isnan(depth) || lagging < -0.01f)
            continue;
        float place = fmaxf(depth, 0) / model->curve.span * (OCV_CURVE_POINTS - 1);
        struct term terms[6];
        table_terms(&terms[0], CURVE, OCV_CURVE_POINTS, place, 1);
        table_terms(&terms[2], INSTANT, TEMP_POINTS, temp_table_place(row->temp_c), -rate);
        table_terms(&terms[4], LAGGING, TEMP_POINTS, temp_table_place(row->temp_c), -lagging);

        float cold = fmaxf(ROOM_TEMP_C - row->temp_c, 0) / 10;
        float doubt = (1 + square(rate / light_rate) + square(lagging / light_rate)) * square(1 + square(cold));
        if (favour_light_loads)
            least_squares_add(problem, terms, 6, row->voltage_v, fminf(row->dt_s, LAG_S) / doubt);
        else if (depth < STEADY_RESISTANCE_DEPTH * model->curve.span)
            least_squares_add(problem, &terms[2], 4, row->voltage_v - ocv_curve_voltage(&model->curve, depth),
                              fminf(row->dt_s, LAG_S));
    }
}

/* Adds weak beliefs, which decide only what the logs leave open. */
static bool solve(struct least_squares *problem, const struct dataset *data, const struct cell_model *model,
                  double solution[UNKNOWNS])
{
    double weight = problem->weight, evidence = least_squares_evidence(problem, INSTANT, TEMP_POINTS);
    if (dataset_has_one_load(data)) {
        struct term terms[4];
        table_terms(&terms[0], INSTANT, TEMP_POINTS, temp_table_place(ROOM_TEMP_C), 1);
        table_terms(&terms[2], LAGGING, TEMP_POINTS, temp_table_place(ROOM_TEMP_C), 1);
        least_squares_add(problem, terms, COUNT_OF(terms), LASTING_RESISTANCE_RATIO * model->ecm.resistance, evidence);
    }
    least_squares_straighten(problem, CURVE, OCV_CURVE_POINTS, 1e-4 * weight);
    least_squares_taper(problem, INSTANT, TEMP_POINTS, COLDER_RESISTANCE_RATIO, 0.3 * evidence);
    least_squares_taper(problem, LAGGING, TEMP_POINTS, COLDER_RESISTANCE_RATIO, 0.3 * evidence);
    for (int point = 0; point < TEMP_POINTS; point++)
        least_squares_add(problem, (struct term[]){{INSTANT + point, 1}, {LAGGING + point, -1}}, 2, 0, 1e-4 * evidence);
    return least_squares_solve(problem, 1e-12 * weight, solution);
}

static bool fit_curve(const struct dataset *data, bool reaches_the_end, struct cell_model *model)
{
    const struct cell_rating *rating = &model->rating;
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(UNKNOWNS);
    for (size_t i = 0; i < data->count; i++)
        add_log(&problem, &data->logs[i], model, true);
    if (!reaches_the_end)
        least_squares_add(&problem, &(struct term){INSTANT - 1, 1}, 1, 1.1 * rating->min_v, 1e-4 * problem.weight);
    double solution[UNKNOWNS];
    if (!solve(&problem, data, model, solution))
        return false;

    float min_fall_v = MIN_FALL * rating->max_v, ceiling_v = rating->max_v;
    for (int point = 0; point < OCV_CURVE_POINTS; point++) {
        float floor_v = 0.9f * rating->min_v + min_fall_v * (float)(OCV_CURVE_POINTS - point);
        model->curve.voltage_v[point] = clamp((float)solution[CURVE + point], floor_v, ceiling_v);
        ceiling_v = model->curve.voltage_v[point] - min_fall_v;
    }
    return true;
}

static bool fit_resistance(const struct dataset *data, struct cell_model *model)
{
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(UNKNOWNS);
    for (size_t i = 0; i < data->count; i++)
        add_log(&problem, &data->logs[i], model, false);
    double solution[UNKNOWNS];
    if (!solve(&problem, data, model, solution))
        return false;
    for (int point = 0; point < TEMP_POINTS; point++)
        model->curve.resistance[point] =
            clamp((float)(solution[INSTANT + point] + solution[LAGGING + point]), 1e-3f, 50);
    return true;
}

bool train_ocv_curve(const struct dataset *data, struct cell_model *model, struct error *err)
{
    struct ocv_curve *curve = &model->curve;
    const struct cell_rating *rating = &model->rating;
    float depth_seen = deepest(data);
    if (depth_seen < MIN_DEPTH_SEEN)
        return error_set(
            err, "the deepest discharge in the logs is %.3g Ah; give one of at least %.0f %% of the capacity of %g Ah",
            depth_seen * rating->capacity_ah, 100 * MIN_DEPTH_SEEN, rating->capacity_ah);
    if (depth_seen > 2)
        return error_set(err, "the deepest discharge in the logs is %.3g Ah, which does not suit a capacity of %g Ah",
                         depth_seen * rating->capacity_ah, rating->capacity_ah);
    bool reaches_the_end = depth_seen > 0.9f;
    curve->span = reaches_the_end ? depth_seen : 1;
    if (!fit_curve(data, reaches_the_end, model) || !fit_resistance(data, model))
        return error_set(err, "the logs do not show the cell's voltage against its charge; add a discharge from full");
    float capacity = ocv_curve_loaded_depth(curve, rating->min_v, standard_rate(rating->chemistry), ROOM_TEMP_C);
    curve->capacity = fmaxf(capacity, MIN_DEPTH_SEEN);
    return true;
}

/* As in the paper: the line from the slow discharge's curve, the circuit from the pulse test by least squares, and the
 * covariances from the errors of both. Without a pulse test, the other logs stand in for it. */
#include "common/battery/scalar.h"
#include "server/training/least_squares.h"
#include "server/training/training.h"

/* The middle is the longest stretch of the curve that stays this close to a line, as a share of max_v. */
#define LINE_TOLERANCE 0.005f
#define SENSOR_NOISE_V 0.001f
#define MIN_TAU_S 2.0f
#define TAU_RATIO 1.5f

enum {
    TAU_TRIALS = 14,
    R_INT = 0,
    R_CT = R_INT + TEMP_POINTS,
    OFFSET = R_CT + TEMP_POINTS, /* of the OCV curve, which rides alone cannot place exactly */
    UNKNOWNS,
};

struct line {
    float alpha_v, mu_v;
    float variance, worst_v; /* of its misses */
};

static float soc_of_point(int point)
{
    return 1 - (float)point / (OCV_CURVE_POINTS - 1);
}

static struct line line_through(const struct ocv_curve *curve, int first, int last)
{
    float count = (float)(last - first + 1), mean_soc = (soc_of_point(first) + soc_of_point(last)) / 2;
    float mean_v = 0, moment = 0, inertia = 0;
    for (int point = first; point <= last; point++) {
        mean_v += curve->voltage_v[point] / count;
        moment += (soc_of_point(point) - mean_soc) * (curve->voltage_v[point] - curve->voltage_v[first]);
        inertia += square(soc_of_point(point) - mean_soc);
    }
    struct line line = {.alpha_v = moment / inertia, .mu_v = mean_v - moment / inertia * mean_soc};
    for (int point = first; point <= last; point++) {
        float miss_v = line.alpha_v * soc_of_point(point) + line.mu_v - curve->voltage_v[point];
        line.variance += square(miss_v) / count;
        line.worst_v = fmaxf(line.worst_v, fabsf(miss_v));
    }
    return line;
}

/* Returns the variance of the line's misses. */
static float fit_middle(struct cell_model *model)
{
    /* The outer tenths are always counted. Any two points make a line, so the search ends. */
    const int margin = OCV_CURVE_POINTS / 10, end = OCV_CURVE_POINTS - margin;
    for (int length = end - margin;; length--) {
        for (int first = margin; first + length <= end; first++) {
            int last = first + length - 1;
            struct line line = line_through(&model->curve, first, last);
            if (line.worst_v > LINE_TOLERANCE * model->rating.max_v)
                continue;
            model->fuel_gauge.alpha_v = line.alpha_v;
            model->fuel_gauge.mu_v = line.mu_v;
            model->fuel_gauge.middle_soc[0] = soc_of_point(last);
            model->fuel_gauge.middle_soc[1] = soc_of_point(first);
            return line.variance;
        }
    }
}

static void add_log(struct least_squares *problem, const struct dataset_log *log, const struct cell_model *model,
                    float tau_s)
{
    float lagging = 0;
    for (const struct dataset_row *row = log->rows; row < log->rows + log->count; row++) {
        float rate = row->current_a / model->rating.capacity_ah, depth = row->depth_ah / model->rating.capacity_ah;
        float soc = 1 - depth / model->curve.span;
        lagging = lagged(lagging, rate, row->dt_s, tau_s);
        if (!(soc >= model->fuel_gauge.middle_soc[0] && soc <= model->fuel_gauge.middle_soc[1]))
            continue;
        struct term terms[5] = {[4] = {OFFSET, 1}};
        table_terms(&terms[0], R_INT, TEMP_POINTS, temp_table_place(row->temp_c), rate);
        table_terms(&terms[2], R_CT, TEMP_POINTS, temp_table_place(row->temp_c), lagging);
        least_squares_add(problem, terms, 5, ocv_curve_voltage(&model->curve, depth) - row->voltage_v,
                          fminf(row->dt_s, 1));
    }
}

/* Returns the variance of the circuit's misses, or INFINITY if the logs do not settle it. */
static float fit_circuit(const struct dataset *data, bool pulses_only, const struct cell_model *model,
                         struct fuel_gauge_weights *weights)
{
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(UNKNOWNS);
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        if (!pulses_only || log->kind == LOG_KIND_PULSE)
            add_log(&problem, log, model, weights->tau_s);
    }
    double evidence = least_squares_evidence(&problem, R_INT, TEMP_POINTS);
    least_squares_taper(&problem, R_INT, TEMP_POINTS, COLDER_RESISTANCE_RATIO, 0.3 * evidence);
    least_squares_taper(&problem, R_CT, TEMP_POINTS, COLDER_RESISTANCE_RATIO, 0.3 * evidence);
    /* Where the logs are silent, each resistance is half of the OCV curve's. */
    double prior_weight = 1e-4 * evidence;
    for (int i = 0; i < OFFSET; i++)
        least_squares_add(&problem, &(struct term){i, 1}, 1, model->curve.resistance[i % TEMP_POINTS] / 2,
                          prior_weight);
    least_squares_add(&problem, &(struct term){OFFSET, 1}, 1, 0, 1e-4 * problem.weight);

    double solution[UNKNOWNS];
    if (!least_squares_solve(&problem, 0, solution))
        return INFINITY;
    for (int point = 0; point < TEMP_POINTS; point++) {
        weights->r_int[point] = clamp((float)solution[R_INT + point], 0, 50);
        weights->r_ct[point] = clamp((float)solution[R_CT + point], 0, 50);
    }
    weights->mu_v -= (float)solution[OFFSET];
    return (float)least_squares_variance(&problem, solution);
}

/* The fit is linear but for the time constant, which is searched. */
static float fit_best_circuit(const struct dataset *data, bool pulses_only, struct cell_model *model)
{
    const struct fuel_gauge_weights line = model->fuel_gauge;
    float min_variance = INFINITY;
    for (int trial = 0; trial < TAU_TRIALS; trial++) {
        struct fuel_gauge_weights weights = line;
        weights.tau_s = MIN_TAU_S * powf(TAU_RATIO, (float)trial);
        float variance = fit_circuit(data, pulses_only, model, &weights);
        if (variance < min_variance) {
            min_variance = variance;
            model->fuel_gauge = weights;
        }
    }
    return min_variance;
}

bool train_fuel_gauge(const struct dataset *data, struct cell_model *model, struct error *err)
{
    float line_variance = fit_middle(model);
    float circuit_variance = fit_best_circuit(data, true, model);
    if (isinf(circuit_variance))
        circuit_variance = fit_best_circuit(data, false, model);
    if (isinf(circuit_variance))
        return error_set(err, "no log reaches the middle of the discharge; add a deeper one");

    /* The circuit's error is that of V_ct, and the line's that of SOC over one standard discharge. */
    struct fuel_gauge_weights *weights = &model->fuel_gauge;
    float discharge_s = SECONDS_PER_HOUR / standard_rate(model->rating.chemistry);
    weights->polarisation_variance = 2 * circuit_variance / weights->tau_s;
    weights->soc_variance = line_variance / square(weights->alpha_v) / discharge_s;
    weights->sensor_variance = square(SENSOR_NOISE_V) + line_variance + circuit_variance;
    return true;
}

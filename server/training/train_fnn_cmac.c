/* The first weights of modules I, II and IV; module III starts at full health. A module's output is linear in what its
 * CMAC holds, so each is one least-squares fit.
 *
 * The paper trains on discharges at constant current, whose efficiency is known once they end. Here any row serves:
 * the sag that it shows tells how deep the cell could go under its load. */
#include "common/battery/scalar.h"
#include "server/training/least_squares.h"
#include "server/training/sample_walk.h"
#include "server/training/training.h"

#define MIN_REACH 0.2f
#define MIN_RELATIVE 0.05f
#define MAX_RELATIVE 1.15f
#define LONGEST_WEIGHT_S 10.0f
#define PRIOR_SHARE 0.003 /* of the rows' weight */

enum {
    UNKNOWNS = sizeof(struct cmac_fitted) / sizeof(float),
    PRIOR_POINTS = CMAC_TEMP_LEVELS * FUZZY_RULES,
};

struct problems {
    struct least_squares efficiency, voltage, power_on;
};

static void add_example(struct least_squares *problem, struct fuzzy_firing firing, float temp_c, float target,
                        double weight)
{
    struct cmac_address address = cmac_address_of(temp_c, 1);
    struct term terms[CMAC_LAYERS * FUZZY_FIRED];
    for (int layer = 0; layer < CMAC_LAYERS; layer++) {
        int tile = (layer * CMAC_TEMP_TILES + address.temp[layer]) * FUZZY_RULES;
        for (int i = 0; i < FUZZY_FIRED; i++)
            terms[layer * FUZZY_FIRED + i] = (struct term){tile + firing.rule[i], firing.strength[i]};
    }
    least_squares_add(problem, terms, COUNT_OF(terms), target, weight);
}

static float voltage_share(const struct cell_rating *rating, float voltage_v)
{
    return (voltage_v - rating->min_v) / (rating->max_v - rating->min_v);
}

/* The share of the span that can be drawn with this much sag. */
static float reach_of(const struct cell_model *model, float sag_v)
{
    return fmaxf(ocv_curve_depth(&model->curve, model->rating.min_v + sag_v) / model->curve.span, MIN_REACH);
}

/* Under a steady load, equation 5 gives counted / reach if eta goes as that to the power 1 - reach. The factor
 * 1 / reach makes a change of load near cut-off come out right too. */
static float log_efficiency_for(float counted, float reach)
{
    return (1 - reach) * logf(clamp(counted / reach, MIN_RELATIVE, MAX_RELATIVE)) - logf(reach);
}

/* As if the gauge had been switched on at this sample, knowing nothing of the load before it. */
static void add_power_on(struct least_squares *problem, const struct cell_model *model, struct cell_sample sample,
                         float counted, double weight)
{
    sample.features = &(struct operating_features){.mean_rate = sample.rate};
    float looked_up = sample_looked_up_depth(&model->curve, &sample) / model->curve.span;
    add_example(problem, fuzzy_fire(&fnn_spread_sets, fnn_load(model, &sample), looked_up), sample.temp_c,
                counted - looked_up, weight);
}

static void add_rows(struct problems *problems, const struct dataset *data, const struct cell_model *model)
{
    const struct ocv_curve *curve = &model->curve;
    for (struct sample_walk walk = {.data = data}; sample_walk_next(&walk);) {
        const struct cell_sample *sample = &walk.sample;
        float load = fnn_load(model, sample), counted = walk.depth / curve->span;
        float reach = reach_of(model, ocv_curve_voltage(curve, walk.depth) - sample->voltage_v);
        double weight = fminf(sample->dt_s, LONGEST_WEIGHT_S);
        add_example(&problems->efficiency, fuzzy_fire(&fnn_spread_sets, load, counted), sample->temp_c,
                    log_efficiency_for(counted, reach), weight);
        add_example(&problems->voltage, fuzzy_fire(&fnn_voltage_sets, load, counted / reach), sample->temp_c,
                    voltage_share(&model->rating, sample->voltage_v), weight);
        if (features_situation(sample->features) != SITUATION_CHARGING)
            add_power_on(&problems->power_on, model, *sample, counted, weight);
    }
}

static float rest_share(const struct cell_model *model, float counted)
{
    return voltage_share(&model->rating, ocv_curve_voltage(&model->curve, counted * model->curve.span));
}

/* Where the logs are silent, each rule says what the OCV curve would; but no load cuts off before its reach. */
static void add_priors(struct problems *problems, const struct cell_model *model)
{
    double weight = PRIOR_SHARE * problems->voltage.weight / PRIOR_POINTS;
    for (int point = 0; point < PRIOR_POINTS; point++) {
        int rule = point % FUZZY_RULES;
        float temp_c = cmac_level_temp_c(point / FUZZY_RULES);
        float load = fnn_spread_sets.load[rule / FUZZY_CHARGE_SETS];
        float counted = fnn_spread_sets.charge[rule % FUZZY_CHARGE_SETS];
        float relative = fnn_voltage_sets.charge[rule % FUZZY_CHARGE_SETS];
        float reach = reach_of(model, load * (model->rating.max_v - model->rating.min_v));

        struct fuzzy_firing firing = fuzzy_fire(&fnn_spread_sets, load, counted);
        add_example(&problems->efficiency, firing, temp_c, log_efficiency_for(counted, reach), weight);
        add_example(&problems->voltage, fuzzy_fire(&fnn_voltage_sets, load, relative), temp_c,
                    rest_share(model, relative * reach) - fminf(load, rest_share(model, reach)), weight);
        /* A ride's moments of no current are not rests, and must not spoil the look-up of a rested cell. */
        add_example(&problems->power_on, firing, temp_c, 0, load == 0 ? problems->voltage.weight : weight);
    }
}

static bool solve(struct least_squares *problem, struct cmac_fitted *fitted)
{
    /* Overlapping tiles can share a weight in many ways; a trace of damping picks the most even. */
    double solution[UNKNOWNS] = {0};
    bool solved = least_squares_solve(problem, 1e-9 * problem->weight, solution);
    for (int i = 0; i < UNKNOWNS; i++) {
        int tile = i / FUZZY_RULES;
        fitted->tiles[tile / CMAC_TEMP_TILES][tile % CMAC_TEMP_TILES][i % FUZZY_RULES] = (float)solution[i];
    }
    least_squares_free(problem);
    return solved;
}

bool train_fnn_cmac(const struct dataset *data, struct cell_model *model, struct error *err)
{
    struct problems problems = {least_squares_new(UNKNOWNS), least_squares_new(UNKNOWNS), least_squares_new(UNKNOWNS)};
    add_rows(&problems, data, model);
    add_priors(&problems, model);
    bool solved = solve(&problems.efficiency, &model->fnn_cmac.efficiency);
    solved &= solve(&problems.voltage, &model->fnn_cmac.voltage);
    solved &= solve(&problems.power_on, &model->fnn_cmac.power_on);
    return solved || error_set(err, "the logs are too short to fit the fuzzy networks; add a discharge from full");
}

#include "common/battery/fnn_cmac.h"

#include "common/battery/method.h"
#include "common/battery/scalar.h"

#include <string.h>

/* The paper's rate, which we take to be for each second. */
#define LEARNING_RATE 0.005f
#define LONGEST_LESSON_S 20.0f
#define POWER_ON_LEARNING_RATE 0.1f

/* How far learning may take each module from the model. Modules I and II learn from one error, so II's bound is tight:
 * it could otherwise explain away a cell that is running out. */
#define EFFICIENCY_BOUND 1.5f
#define VOLTAGE_BOUND 0.03f
#define HEALTH_BOUND 0.5f
#define POWER_ON_BOUND 0.1f
#define MOST_MISS 0.2f /* of the range of voltage: a wild reading teaches no more than this */
#define MOST_SLOPE 3.0f

#define HEALTH_SHOWS_FROM 0.5f /* of the relative charge */
#define HEALTH_MEMORY 0.3f     /* in charge released */
#define PEAK_MEMORY_S 1800.0f
#define SMALL_CHARGE 0.1f /* keeps a ratio of charges sane near full */
#define MOST_RATIO 20.0f
#define MOST_FITTED 20.0f

const struct fuzzy_sets fnn_voltage_sets = {
    .load = {-0.3f, 0, 0.1f, 0.3f, 1},
    .charge = {0, 0.05f, 0.25f, 0.5f, 0.7f, 0.85f, 0.94f, 1, 1.15f},
};

const struct fuzzy_sets fnn_spread_sets = {
    .load = {-0.3f, 0, 0.1f, 0.3f, 1},
    .charge = {0, 0.05f, 0.15f, 0.3f, 0.45f, 0.6f, 0.75f, 0.9f, 1.05f},
};

const struct field fnn_cmac_weight_fields[] = {
    {FIELD(struct fnn_cmac_weights, efficiency), -MOST_FITTED, MOST_FITTED},
    {FIELD(struct fnn_cmac_weights, voltage), -MOST_FITTED, MOST_FITTED},
    {FIELD(struct fnn_cmac_weights, power_on), -MOST_FITTED, MOST_FITTED},
    {0},
};

float fnn_load(const struct cell_model *model, float rate, float temp_c)
{
    return rate * temp_table_at(model->curve.resistance, temp_c) / (model->rating.max_v - model->rating.min_v);
}

float fnn_voltage_share(const struct cell_rating *rating, float voltage_v)
{
    return (voltage_v - rating->min_v) / (rating->max_v - rating->min_v);
}

void weighted_count_step(struct weighted_count *count, float log_efficiency, float charge)
{
    /* C_k = (eta_k / eta_k-1) C_k-1 + I dT */
    charge_count_add(&count->released, expm1f(log_efficiency - count->log_efficiency) * count->released.depth + charge);
    count->log_efficiency = log_efficiency;
}

/* What every module is given in one step. */
struct conditions {
    const struct cell_model *model;
    const struct cell_sample *sample;
    struct cmac_address address;
    float load;
};

/* A fuzzy network with the weights that its CMAC has sent it. */
struct module {
    struct fuzzy_firing firing;
    float weights[FUZZY_RULES];
    float output;
};

static void module_run(struct module *module, struct fuzzy_firing firing, const struct cmac_fitted *fitted,
                       const struct cmac_learned *learned, const struct conditions *now)
{
    module->firing = firing;
    cmac_recall(fitted, learned, &now->address, module->weights);
    module->output = fuzzy_output(&firing, module->weights);
}

/* The network learns, and its new weights are the pattern that the CMAC learns. */
static void module_learn(const struct module *module, float push, float bound, struct cmac_learned *learned,
                         const struct conditions *now)
{
    float updated[FUZZY_RULES];
    memcpy(updated, module->weights, sizeof updated);
    fuzzy_learn(&module->firing, push, updated);
    cmac_store(learned, &now->address, module->weights, updated, bound);
}

/* Begins equation 5 again from an unloaded cell, whose relative charge is its counted one. */
static void restart_counts(struct fnn_cmac *fnn, const struct conditions *now)
{
    const struct cmac_fitted *fitted = &now->model->fnn_cmac.efficiency;
    float counted = fnn->count.depth / now->model->curve.span;
    struct fuzzy_firing unloaded = fuzzy_fire(&fnn_spread_sets, 0, counted);
    struct module efficiency;
    module_run(&efficiency, unloaded, fitted, &fnn->efficiency, now);
    fnn->relative =
        (struct weighted_count){{clamp(counted / fnn->health, DEPTH_LEAST, DEPTH_MOST), 0}, efficiency.output};
    module_run(&efficiency, unloaded, fitted, NULL, now);
    fnn->as_new = (struct weighted_count){{clamp(counted, DEPTH_LEAST, DEPTH_MOST), 0}, efficiency.output};
}

/* Module IV. If the cell is as it was left, that teaches the module (equation 16); if not, the module tells. */
static void power_on(struct fnn_cmac *fnn, const struct conditions *now, bool as_left)
{
    const struct rest_curve *curve = &now->model->curve;
    float looked_up = sample_looked_up_depth(curve, now->sample) / curve->span;
    struct module module;
    module_run(&module, fuzzy_fire(&fnn_spread_sets, now->load, looked_up), &now->model->fnn_cmac.power_on,
               &fnn->power_on, now);
    float counted = clamp(looked_up + module.output, 0, 1);
    if (as_left) {
        float push = POWER_ON_LEARNING_RATE * (fnn->count.depth / curve->span - counted);
        module_learn(&module, push, POWER_ON_BOUND, &fnn->power_on, now);
    } else {
        fnn->count = (struct charge_count){counted * curve->span, 0};
        restart_counts(fnn, now);
    }
}

/* Equations 8 to 14: the error in the voltage trains module II, and through it and equation 5, module I. */
static void learn_from_voltage(struct fnn_cmac *fnn, const struct module *efficiency, const struct module *voltage,
                               const struct conditions *now)
{
    float miss = fnn_voltage_share(&now->model->rating, now->sample->voltage_v) - voltage->output;
    float push = LEARNING_RATE * fminf(now->sample->dt_s, LONGEST_LESSON_S) * clamp(miss, -MOST_MISS, MOST_MISS);
    float relative = clamp(fnn->relative.released.depth, 0, 1);
    float slope = clamp(fuzzy_slope(&voltage->firing, voltage->weights), -MOST_SLOPE, 0);

    /* At a relative charge of 1 the voltage is min_v by definition, so there II has nothing to learn. */
    module_learn(voltage, push * (1 - relative), VOLTAGE_BOUND, &fnn->voltage, now);
    /* By equation 5, the relative charge's derivative by log eta is that charge itself. */
    module_learn(efficiency, push * slope * relative, EFFICIENCY_BOUND, &fnn->efficiency, now);
}

/* Module III. Equation 15 makes health a ratio of efficiencies: we take that of a new cell's count to this cell's. */
static void learn_health(struct fnn_cmac *fnn, const struct fuzzy_firing *firing, const struct conditions *now)
{
    float relative = fnn->relative.released.depth;
    if (relative < HEALTH_SHOWS_FROM)
        return;
    float health = 1 - fuzzy_output(firing, fnn->health_loss);
    float desired = fnn->as_new.released.depth / relative;
    fuzzy_learn(firing, LEARNING_RATE * fminf(now->sample->dt_s, LONGEST_LESSON_S) * (health - desired),
                fnn->health_loss);
    for (int i = 0; i < FUZZY_FIRED; i++)
        fnn->health_loss[firing->rule[i]] = clamp(fnn->health_loss[firing->rule[i]], -HEALTH_BOUND, HEALTH_BOUND);
    fnn->health = lagged(fnn->health, health, sample_depth(now->sample), HEALTH_MEMORY);
}

/* Equation 7, at the recent peaks of load: it is at a peak that the cell cuts off. */
static float relative_soc(struct fnn_cmac *fnn, float counted, const struct cell_sample *sample)
{
    float base = fmaxf(counted, 0) + SMALL_CHARGE;
    float ratio = clamp((fnn->relative.released.depth + SMALL_CHARGE) / base, 0, MOST_RATIO);
    fnn->peak_ratio = fmaxf(ratio, lagged(fnn->peak_ratio, ratio, sample->dt_s + sample->unobserved_s, PEAK_MEMORY_S));
    return 1 - (fnn->peak_ratio * base - SMALL_CHARGE);
}

static struct conditions conditions_of(const struct fnn_cmac *fnn, const struct cell_model *model,
                                       const struct cell_sample *sample)
{
    return (struct conditions){model, sample, cmac_address_of(sample->temp_c, fnn->health),
                               fnn_load(model, sample->rate, sample->temp_c)};
}

static void start(union method_state *state, const struct cell_model *model, const struct cell_sample *sample)
{
    struct fnn_cmac *fnn = &state->fnn_cmac;
    fnn->health = 1;
    struct conditions now = conditions_of(fnn, model, sample);
    power_on(fnn, &now, false);
}

static void step(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                 struct cell_estimate *estimate)
{
    struct fnn_cmac *fnn = &state->fnn_cmac;
    const struct fnn_cmac_weights *fitted = &model->fnn_cmac;
    struct conditions now = conditions_of(fnn, model, sample);
    charge_count_add(&fnn->count, sample_depth(sample));

    struct module efficiency, as_new, voltage;
    float charge = sample_depth(sample) / model->curve.span;
    struct fuzzy_firing firing = fuzzy_fire(&fnn_spread_sets, now.load, fnn->count.depth / model->curve.span);
    module_run(&efficiency, firing, &fitted->efficiency, &fnn->efficiency, &now);
    module_run(&as_new, firing, &fitted->efficiency, NULL, &now);
    weighted_count_step(&fnn->relative, efficiency.output, charge);
    weighted_count_step(&fnn->as_new, as_new.output, charge);

    module_run(&voltage, fuzzy_fire(&fnn_voltage_sets, now.load, fnn->relative.released.depth), &fitted->voltage,
               &fnn->voltage, &now);
    estimate->predicted_v = model->rating.min_v + voltage.output * (model->rating.max_v - model->rating.min_v);

    if (sample->unobserved_s > 0) {
        power_on(fnn, &now, !charge_moved_unobserved(&model->curve, sample, fnn->count.depth));
    } else if (features_situation(sample->features) == SITUATION_CHARGING ||
               charge_is_complete(&model->rating, sample)) {
        if (charge_is_complete(&model->rating, sample))
            fnn->count = (struct charge_count){0};
        restart_counts(fnn, &now);
    } else if (sample->rate > IDLE_RATE && isfinite(sample->voltage_v)) {
        learn_from_voltage(fnn, &efficiency, &voltage, &now);
        learn_health(fnn, &firing, &now);
    }

    estimate->depth = fnn->count.depth;
    estimate->capacity = fnn->health * model->curve.capacity;
    estimate->usable_share = relative_soc(fnn, fnn->count.depth / model->curve.span, sample);
}

#define STATE(name, member, least, most)                                                                               \
    {                                                                                                                  \
        FIELD_NAMED(name, struct fnn_cmac, member), least, most                                                        \
    }

static const struct field state_fields[] = {
    STATE("depth", count.depth, DEPTH_LEAST, DEPTH_MOST),
    STATE("relative_charge", relative.released.depth, DEPTH_LEAST, DEPTH_MOST),
    STATE("log_efficiency", relative.log_efficiency, -100, 100),
    STATE("relative_charge_as_new", as_new.released.depth, DEPTH_LEAST, DEPTH_MOST),
    STATE("log_efficiency_as_new", as_new.log_efficiency, -100, 100),
    STATE("peak_ratio", peak_ratio, 0, MOST_RATIO),
    STATE("health", health, 0.1f, 2),
    STATE("efficiency", efficiency, -EFFICIENCY_BOUND, EFFICIENCY_BOUND),
    STATE("voltage", voltage, -VOLTAGE_BOUND, VOLTAGE_BOUND),
    STATE("power_on", power_on, -POWER_ON_BOUND, POWER_ON_BOUND),
    STATE("health_loss", health_loss, -HEALTH_BOUND, HEALTH_BOUND),
    {0},
};

const struct method fnn_cmac_method = {start, step, state_fields};

#include "common/battery/fnn_cmac.h"

#include "common/battery/method.h"
#include "common/battery/scalar.h"

#include <string.h>

/* The paper's rate, which we take to be for each second. */
#define LEARNING_RATE 0.005f
#define LONGEST_LESSON_S 20.0f
#define POWER_ON_LEARNING_RATE 0.1f

/* How far learning may take each module from the model. */
#define EFFICIENCY_BOUND 1.5f
#define VOLTAGE_BOUND 0.1f
#define HEALTH_BOUND 0.5f
#define POWER_ON_BOUND 0.1f

/* In module II's unit of voltage. */
#define MAX_MISS 0.2f /* a wild reading teaches no more than this */
#define NEAR_CUT_OFF 0.04f
#define MIN_FALL 0.03f /* for each unit of relative charge */
#define MAX_FALL 3.0f

/* How much of an error in the voltage goes to module I. */
#define NEAR_CUT_OFF_GAIN 3.0f
#define ELSEWHERE_GAIN 0.01f
#define MAX_CHARGE_MISS 0.5f
#define RAMP_GAIN 5.0f

#define HEALTH_SHOWS_FROM 0.5f /* of the relative charge */
#define HEALTH_MEMORY 0.3f     /* in charge released */
#define PEAK_MEMORY_S 1800.0f
#define SMALL_CHARGE 0.1f /* keeps a ratio of charges sane near full */
#define MAX_RATIO 20.0f
#define MAX_FITTED 20.0f

const struct fuzzy_sets fnn_voltage_sets = {
    .load = {-0.3f, 0, 0.1f, 0.3f, 1},
    .charge = {0, 0.05f, 0.25f, 0.5f, 0.7f, 0.85f, 0.94f, 1, 1.15f},
};

const struct fuzzy_sets fnn_spread_sets = {
    .load = {-0.3f, 0, 0.1f, 0.3f, 1},
    .charge = {0, 0.05f, 0.15f, 0.3f, 0.45f, 0.6f, 0.75f, 0.9f, 1.05f},
};

const struct field fnn_cmac_weight_fields[] = {
    {FIELD(struct fnn_cmac_weights, efficiency), -MAX_FITTED, MAX_FITTED},
    {FIELD(struct fnn_cmac_weights, voltage), -MAX_FITTED, MAX_FITTED},
    {FIELD(struct fnn_cmac_weights, power_on), -MAX_FITTED, MAX_FITTED},
    {0},
};

float fnn_load(const struct cell_model *model, const struct cell_sample *sample)
{
    float sag_v = sample_steady_rate(sample) * temp_table_at(model->curve.resistance, sample->temp_c);
    return sag_v / (model->rating.max_v - model->rating.min_v);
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
    float range_v; /* from cut-off to max_v */
    float lesson;  /* the learning rate for this step */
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
    fnn->relative = (struct weighted_count){{clamp(counted / fnn->health, DEPTH_MIN, DEPTH_MAX), 0}, efficiency.output};
    memset(fnn->counted_under, 0, sizeof fnn->counted_under);
    fuzzy_learn(&unloaded, fnn->relative.released.depth, fnn->counted_under);
    module_run(&efficiency, unloaded, fitted, NULL, now);
    fnn->as_new = (struct weighted_count){{clamp(counted, DEPTH_MIN, DEPTH_MAX), 0}, efficiency.output};
}

static void count_relative_charge(struct fnn_cmac *fnn, const struct module *efficiency, float charge)
{
    float ratio = expf(efficiency->output - fnn->relative.log_efficiency);
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        fnn->counted_under[rule] *= ratio;
    fuzzy_learn(&efficiency->firing, charge, fnn->counted_under);
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        fnn->counted_under[rule] = clamp(fnn->counted_under[rule], -DEPTH_MAX, DEPTH_MAX);
    weighted_count_step(&fnn->relative, efficiency->output, charge);
}

/* Module IV. If the cell is as it was left, that teaches the module (equation 16); if not, the module tells. */
static void power_on(struct fnn_cmac *fnn, const struct conditions *now, bool as_left)
{
    const struct ocv_curve *curve = &now->model->curve;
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

/* About the logarithm of each of `fnn_spread_sets`' charges. A log eta of this shape scales the whole count evenly,
 * so learning leans on it, and what is learned at cut-off mends the whole discharge. */
static const float ramp[FUZZY_CHARGE_SETS] = {-2.5f, -1.5f, -0.4f, 0.3f, 0.7f, 1, 1.2f, 1.4f, 1.55f};

/* Equation 14 keeps only the present eta's part in the count. But the earlier ones divide what it multiplies, and
 * without their part all weights drift together, to no effect, until they meet their bound. So this is the whole
 * derivative. */
static void learn_efficiency(struct fnn_cmac *fnn, const struct module *module, float push,
                             const struct conditions *now)
{
    float gradient[FUZZY_RULES], updated[FUZZY_RULES];
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        gradient[rule] = -fnn->counted_under[rule];
    fuzzy_learn(&module->firing, fnn->relative.released.depth, gradient);
    float along_ramp = 0;
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        along_ramp += gradient[rule] * ramp[rule % FUZZY_CHARGE_SETS];
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        updated[rule] =
            module->weights[rule] + push * (gradient[rule] + RAMP_GAIN * along_ramp * ramp[rule % FUZZY_CHARGE_SETS]);
    cmac_store(&fnn->efficiency, &now->address, module->weights, updated, EFFICIENCY_BOUND);

    /* The count becomes what it would have been with the new weights. */
    cmac_recall(&now->model->fnn_cmac.efficiency, &fnn->efficiency, &now->address, updated);
    float change = 0;
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        change += gradient[rule] * (updated[rule] - module->weights[rule]);
    charge_count_add(&fnn->relative.released, change);
    fnn->relative.log_efficiency = fuzzy_output(&module->firing, updated);
}

/* Equations 8 to 14: one error in the voltage trains module II and, through it and equation 5, module I. It cannot say
 * which of them is wrong, except near cut-off, where the relative charge is 1 by definition. So I learns mostly there,
 * and II elsewhere. */
static void learn_from_voltage(struct fnn_cmac *fnn, const struct module *efficiency, const struct module *voltage,
                               const struct conditions *now)
{
    const struct cell_sample *sample = now->sample;
    float measured = (sample->voltage_v - sample->cut_off_v) / now->range_v;
    float miss = clamp(measured - voltage->output, -MAX_MISS, MAX_MISS);
    float nearness = expf(-square(fmaxf(measured, 0) / NEAR_CUT_OFF));
    float left = 1 - fnn->relative.released.depth;
    module_learn(voltage, now->lesson * (1 - nearness) * clamp(left, 0, 1) * miss, VOLTAGE_BOUND, &fnn->voltage, now);

    /* Module II's slope is taken from here to cut-off: locally it can be flat, and would then teach nothing. */
    float fall = left == 0 ? MAX_FALL : clamp(voltage->output / left, MIN_FALL, MAX_FALL);
    float charge_miss = clamp(-miss / fall, -MAX_CHARGE_MISS, MAX_CHARGE_MISS);
    learn_efficiency(fnn, efficiency, now->lesson * (NEAR_CUT_OFF_GAIN * nearness + ELSEWHERE_GAIN) * charge_miss, now);
}

/* Module III. Equation 15 makes health a ratio of efficiencies: we take that of a new cell's count to this cell's. */
static void learn_health(struct fnn_cmac *fnn, const struct fuzzy_firing *firing, const struct conditions *now)
{
    float relative = fnn->relative.released.depth;
    if (relative < HEALTH_SHOWS_FROM)
        return;
    float health = 1 - fuzzy_output(firing, fnn->health_loss);
    float desired = fnn->as_new.released.depth / relative;
    fuzzy_learn(firing, now->lesson * (health - desired), fnn->health_loss);
    for (int i = 0; i < FUZZY_FIRED; i++)
        fnn->health_loss[firing->rule[i]] = clamp(fnn->health_loss[firing->rule[i]], -HEALTH_BOUND, HEALTH_BOUND);
    fnn->health = lagged(fnn->health, health, sample_depth(now->sample), HEALTH_MEMORY);
}

/* Equation 7, at the recent peaks of load: it is at a peak that the cell cuts off. */
static float relative_soc(struct fnn_cmac *fnn, float counted, const struct cell_sample *sample)
{
    float base = fmaxf(counted, 0) + SMALL_CHARGE;
    float ratio = clamp((fnn->relative.released.depth + SMALL_CHARGE) / base, 0, MAX_RATIO);
    fnn->peak_ratio = fmaxf(ratio, lagged(fnn->peak_ratio, ratio, sample->dt_s + sample->unobserved_s, PEAK_MEMORY_S));
    return 1 - (fnn->peak_ratio * base - SMALL_CHARGE);
}

static struct conditions conditions_of(const struct fnn_cmac *fnn, const struct cell_model *model,
                                       const struct cell_sample *sample)
{
    return (struct conditions){
        .model = model,
        .sample = sample,
        .address = cmac_address_of(sample->temp_c, fnn->health),
        .load = fnn_load(model, sample),
        .range_v = model->rating.max_v - sample->cut_off_v,
        .lesson = LEARNING_RATE * fminf(sample->dt_s, LONGEST_LESSON_S),
    };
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
    count_relative_charge(fnn, &efficiency, charge);
    weighted_count_step(&fnn->as_new, as_new.output, charge);

    module_run(&voltage, fuzzy_fire(&fnn_voltage_sets, now.load, fnn->relative.released.depth), &fitted->voltage,
               &fnn->voltage, &now);
    estimate->predicted_v = sample->cut_off_v + voltage.output * now.range_v;

    bool full = charge_is_complete(&model->rating, sample);
    if (full)
        fnn->count = (struct charge_count){0};
    if (sample->unobserved_s > 0) {
        power_on(fnn, &now, !charge_moved_unobserved(&model->curve, sample, fnn->count.depth));
    } else if (full || features_situation(sample->features) == SITUATION_CHARGING) {
        restart_counts(fnn, &now);
    } else if (sample->rate > IDLE_RATE && isfinite(sample->voltage_v)) {
        learn_from_voltage(fnn, &efficiency, &voltage, &now);
        learn_health(fnn, &firing, &now);
    }

    estimate->depth = fnn->count.depth;
    estimate->capacity = fnn->health * model->curve.capacity;
    estimate->usable_share = relative_soc(fnn, fnn->count.depth / model->curve.span, sample);
}

#define STATE(name, member, min, max)                                                                                  \
    {                                                                                                                  \
        FIELD_NAMED(name, struct fnn_cmac, member), min, max                                                           \
    }

static const struct field state_fields[] = {
    STATE("depth", count.depth, DEPTH_MIN, DEPTH_MAX),
    STATE("relative_charge", relative.released.depth, DEPTH_MIN, DEPTH_MAX),
    STATE("log_efficiency", relative.log_efficiency, -100, 100),
    STATE("relative_charge_as_new", as_new.released.depth, DEPTH_MIN, DEPTH_MAX),
    STATE("log_efficiency_as_new", as_new.log_efficiency, -100, 100),
    STATE("carry", count.carry, -1, 1),
    STATE("relative_carry", relative.released.carry, -1, 1),
    STATE("relative_carry_as_new", as_new.released.carry, -1, 1),
    STATE("counted_under", counted_under, -DEPTH_MAX, DEPTH_MAX),
    STATE("peak_ratio", peak_ratio, 0, MAX_RATIO),
    STATE("health", health, 0.1f, 2),
    STATE("efficiency", efficiency, -EFFICIENCY_BOUND, EFFICIENCY_BOUND),
    STATE("voltage", voltage, -VOLTAGE_BOUND, VOLTAGE_BOUND),
    STATE("power_on", power_on, -POWER_ON_BOUND, POWER_ON_BOUND),
    STATE("health_loss", health_loss, -HEALTH_BOUND, HEALTH_BOUND),
    {0},
};

const struct method fnn_cmac_method = {start, step, state_fields};

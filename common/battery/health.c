#include "common/battery/health.h"

#include "common/battery/scalar.h"

#define CAPACITY_MIN 0.1f
#define CONCLUDE_EVERY_DEPTH 0.1f
#define KNEE_SHARE 0.7f
#define KNEE_EVERY_DEPTH 0.01f
#define AGE_EVERY_S (24 * SECONDS_PER_HOUR)
#define KNOWN_SIGMA 0.05f
#define MEASURED_SIGMA 0.025f /* for a method with no capacity of its own to go by this one */
#define BAND_SIGMAS 2.5f
#define MAX_LOG 5.0f
#define MAX_ASSUMED 1.05f
#define OLD_MODEL_SIGMA_RATIO 1.5f

/* Structs are saved as rows of numbers, so their members keep their order. */
const struct field health_fields[] = {
    {FIELD(struct health, capacity), CAPACITY_MIN, DEPTH_MAX},
    {FIELD(struct health, resistance_ratio), 0, 100},
    {FIELD(struct health, best_capacity), CAPACITY_MIN, DEPTH_MAX},
    {FIELD(struct health, best_sigma), 0, DEPTH_MAX},
    {FIELD(struct health, evidence), FIELD_ANY},
    {FIELD(struct health, recorder), FIELD_ANY},
    {FIELD(struct health, reference), FIELD_ANY},
    {FIELD(struct health, unaged_s), 0, 1e9f},
    {FIELD(struct health, concluded_depth), FIELD_ANY},
    {FIELD(struct health, settled_capacity), CAPACITY_MIN, DEPTH_MAX},
    {FIELD(struct health, settled_sigma), 0, DEPTH_MAX},
    {FIELD(struct health, model_mark), -1e3f, 1e3f},
    {0},
};

float health_new_capacity(const struct cell_model *model, bool borrowed_model)
{
    /* Lithium cells are rated at about C/5, and give less in the standard test. */
    float usual = model->rating.chemistry == CHEMISTRY_LEAD_ACID ? 1 : 0.95f;
    float fitted =
        model->ageing.best_capacity > 0 ? model->ageing.best_capacity : model->ecm.span * model->ecm.test_end;
    /* The cells that were fitted were few, and may not have been new. */
    return borrowed_model ? usual : (usual + fitted) / 2;
}

static void conclude(struct health *health, const struct capacity_evidence *evidence)
{
    struct log_capacity best = capacity_conclude(evidence);
    /* Only absurd readings or a damaged saved state lead here. */
    if (!(fabsf(best.mean) < MAX_LOG && best.sigma < MAX_LOG)) {
        capacity_evidence_init(&health->evidence, 1);
        health->reference = (struct discharge){0};
        best = capacity_conclude(&health->evidence);
    }
    float given = health->recorder.discharge.deepest;
    health->best_capacity = clamp(fmaxf(expf(best.mean), given), CAPACITY_MIN, DEPTH_MAX);
    health->best_sigma = clamp(health->best_capacity * best.sigma, 0, DEPTH_MAX);
    health->concluded_depth = given;
}

void health_init(struct health *health, const struct cell_model *model, const struct cell_rating *cell)
{
    *health = (struct health){.capacity = model->curve.capacity, .resistance_ratio = 1};
    capacity_evidence_init(&health->evidence, health_new_capacity(model, cell_model_is_borrowed(model, cell)));
    conclude(health, &health->evidence);
    health->settled_capacity = health->best_capacity;
    health->settled_sigma = health->best_sigma;
}

void health_assume(struct health *health, float capacity)
{
    capacity_evidence_assume(&health->evidence, fminf(capacity, MAX_ASSUMED));
    conclude(health, &health->evidence);
}

/* A record has the old model's losses in it, and cannot be set against one that has the new model's. */
static void follow_model(struct health *health, const struct cell_model *model)
{
    float mark = model->ecm.rest_v[ECM_CURVE_POINTS / 2] + model->ecm.span;
    if (health->model_mark != 0 && health->model_mark != mark) {
        capacity_evidence_rebase(&health->evidence);
        health->evidence.by_model.sigma = fminf(health->evidence.by_model.sigma * OLD_MODEL_SIGMA_RATIO, 1);
        health->reference = (struct discharge){0};
        health->recorder = (struct discharge_recorder){.offset = health->recorder.offset};
    }
    health->model_mark = mark;
}

static void learn(struct health *health, const struct cell_model *model, const struct cell_rating *cell,
                  const struct cell_sample *sample, const struct load_history *history)
{
    const struct discharge_input input = {model, cell, sample, history, health->resistance_ratio};
    const struct discharge *discharge = &health->recorder.discharge;
    follow_model(health, model);
    health->unaged_s += sample->dt_s + sample->unobserved_s;
    bool aged = health->unaged_s > AGE_EVERY_S, over = discharge_is_over(&health->recorder, &input);
    if (aged) {
        capacity_evidence_age(&health->evidence, 0, health->unaged_s);
        health->unaged_s = 0;
    }

    float measured = discharge->capacity;
    if (!over)
        discharge_record(&health->recorder, &input);
    /* The knee of the curve tells the most, in the least charge. */
    bool low = discharge->start + discharge->deepest / health->best_capacity > KNEE_SHARE;
    float due_depth = health->concluded_depth + (low ? KNEE_EVERY_DEPTH : CONCLUDE_EVERY_DEPTH);
    if (!over && !aged && discharge->capacity == measured && discharge->deepest < due_depth)
        return;

    /* A discharge counts from its first part on, but goes into the evidence only once, when it is over. */
    struct capacity_evidence evidence = health->evidence;
    capacity_evidence_age(&evidence, discharge->deepest, 0);
    bool is_reference = capacity_evidence_add(&evidence, discharge, &health->reference, &input);
    if (over) {
        health->evidence = evidence;
        if (is_reference)
            health->reference = *discharge;
        discharge_begin(&health->recorder, &input);
    }
    conclude(health, &evidence);
    if (over) {
        health->settled_capacity = health->best_capacity;
        health->settled_sigma = health->best_sigma;
    }
}

void health_step(struct health *health, const struct cell_model *model, const struct cell_rating *cell,
                 struct cell_sample *sample, const struct load_history *history)
{
    learn(health, model, cell, sample, history);
    /* A guess sets no floor: to show more charge than there is strands a rider. */
    float leeway = BAND_SIGMAS * health->settled_sigma;
    sample->min_capacity = health->settled_sigma < KNOWN_SIGMA ? health->settled_capacity - leeway : 0;
    sample->max_capacity = fmaxf(health->settled_capacity + leeway, health->best_capacity);
}

void health_follow_method(struct health *health, const struct cell_estimate *estimate)
{
    if (isfinite(estimate->capacity))
        health->capacity = clamp(estimate->capacity, CAPACITY_MIN, DEPTH_MAX);
    else if (health->settled_sigma < MEASURED_SIGMA)
        health->capacity = health->settled_capacity;
    if (isfinite(estimate->resistance_ratio))
        health->resistance_ratio = estimate->resistance_ratio;
}

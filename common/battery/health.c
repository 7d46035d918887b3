#include "common/battery/health.h"

#include "common/battery/scalar.h"

#define CAPACITY_MIN 0.1f
#define MEASURABLE_DEPTH 0.4f
#define WARM_C 15.0f

const struct field health_fields[] = {
    {FIELD(struct health, capacity), CAPACITY_MIN, DEPTH_MAX},
    {FIELD(struct health, resistance_ratio), 0, 100},
    {FIELD_NAMED("drawn", struct health, drawn.depth), DEPTH_MIN, DEPTH_MAX},
    {FIELD_NAMED("drawn_carry", struct health, drawn.carry), -1, 1},
    {0},
};

void health_init(struct health *health, const struct cell_model *model)
{
    *health = (struct health){.capacity = model->curve.capacity, .resistance_ratio = 1, .drawn.depth = NAN};
}

static void measure_capacity(struct health *health, const struct cell_model *model, const struct cell_sample *sample)
{
    if (sample->unobserved_s > 0 && sample->voltage_v < model->curve.voltage_v[1])
        health->drawn.depth = NAN;
    if (charge_is_complete(&model->rating, sample))
        health->drawn = (struct charge_count){0};
    charge_count_add(&health->drawn, sample_depth(sample));

    bool like_the_test = sample->temp_c > WARM_C && sample->rate < 1.5f * standard_rate(model->rating.chemistry);
    if (sample->voltage_v <= model->rating.min_v * 1.02f && like_the_test && health->drawn.depth > MEASURABLE_DEPTH) {
        health->capacity = health->drawn.depth;
        health->drawn.depth = NAN;
    }
}

void health_step(struct health *health, const struct cell_model *model, const struct cell_sample *sample,
                 const struct cell_estimate *estimate)
{
    if (isfinite(estimate->capacity))
        health->capacity = clamp(estimate->capacity, CAPACITY_MIN, DEPTH_MAX);
    else
        measure_capacity(health, model, sample);
    if (isfinite(estimate->resistance_ratio))
        health->resistance_ratio = estimate->resistance_ratio;
}

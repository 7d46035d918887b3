#include "server/runtime/rollout_plan.h"

#include "common/wire/fields_json.h"

#include <stdio.h>
#include <string.h>

#define HOUR_S 3600.0f
#define LONGEST_S (90 * 24 * HOUR_S)

const struct rollout_plan production_plan = {
    .stage_count = 3,
    .stages_pct = {5, 25, 100},
    .stage = {.answer_s = 300,
              .silence_s = HOUR_S / 2,
              .timeout_s = 48 * HOUR_S,
              .soak_s = HOUR_S,
              .running_pct = 90,
              .failed_pct = 10},
    .trial = {.shadow_s = 600, .patience_s = 6 * HOUR_S, .probation_s = HOUR_S, .worse_ratio = 2},
};

static const struct field stage_term_fields[] = {
    {FIELD(struct stage_terms, answer_s), 1, LONGEST_S},
    {FIELD(struct stage_terms, silence_s), 1, LONGEST_S},
    {FIELD(struct stage_terms, timeout_s), 1, LONGEST_S},
    {FIELD(struct stage_terms, soak_s), 0, LONGEST_S},
    {FIELD(struct stage_terms, running_pct), 1, 100},
    {FIELD(struct stage_terms, failed_pct), 0, 99},
    {0},
};

static const struct {
    const struct field *fields;
    size_t offset;
} parts[] = {
    {stage_term_fields, offsetof(struct rollout_plan, stage)},
    {trial_term_fields, offsetof(struct rollout_plan, trial)},
};

static bool read_stages(const json_object *object, struct rollout_plan *plan, struct error *err)
{
    size_t count = (size_t)plan->stage_count;
    if (!json_get_floats(object, "stages", JSON_OPTIONAL, plan->stages_pct, PLAN_MAX_STAGES, &count, err))
        return false;
    plan->stage_count = (int)count;
    bool rising = true;
    float last_pct = 0;
    for (size_t i = 0; i < count; i++) {
        rising &= plan->stages_pct[i] > last_pct;
        last_pct = plan->stages_pct[i];
    }
    return (rising && last_pct == 100) ||
           error_set(err, "stages: must be percentages that rise to 100, like 5, 25, 100");
}

bool rollout_plan_read(const json_object *object, struct rollout_plan *plan, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (!fields_read(object, parts[i].fields, JSON_OPTIONAL, (char *)plan + parts[i].offset, err))
            return false;
    }
    return read_stages(object, plan, err);
}

void rollout_plan_write(const struct rollout_plan *plan, json_object *object)
{
    json_set(object, "stages", json_floats(plan->stages_pct, (size_t)plan->stage_count, JSON_EXACT));
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        for (const struct field *field = parts[i].fields; field->name; field++)
            json_set_number(object, field->name, *field_of((const char *)plan + parts[i].offset, field), JSON_EXACT);
    }
}

static bool parse_stages(void *plan, const char *value, struct error *err)
{
    AUTO_TEXT struct text text = {0};
    text_printf(&text, "{\"stages\": [%s]}", value);
    AUTO_JSON json_object *object = json_parse(text.data, text.length, err);
    return (object && read_stages(object, plan, err)) ||
           error_set(err, "must be up to %d percentages that rise to 100, like 5, 25, 100", PLAN_MAX_STAGES);
}

void rollout_plan_describe(struct rollout_plan *plan, struct plan_settings *settings)
{
    *settings = (struct plan_settings){.rows = {{"rollouts.stages", SETTING_CUSTOM(parse_stages, plan)}}};
    int count = 1;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        for (const struct field *field = parts[i].fields; field->name; field++, count++) {
            float *value = field_in((char *)plan + parts[i].offset, field);
            snprintf(settings->names[count], sizeof settings->names[count], "rollouts.%s", field->name);
            settings->rows[count] =
                (struct setting){settings->names[count], SETTING_NUMBER(*value, field->min, field->max)};
        }
    }
}

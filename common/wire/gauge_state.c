#include "common/wire/gauge_state.h"

#include "common/wire/fields_json.h"

#include <math.h>

static const struct field gauge_fields[] = {
    {FIELD_NAMED("soc_pct", struct gauge, estimate.soc_pct), 0, 100},
    {FIELD(struct gauge, depth), DEPTH_MIN, DEPTH_MAX},
    {FIELD(struct gauge, unobserved_s), 0, 1e9f},
    {FIELD(struct gauge, temp_c), -50, 100},
    {FIELD(struct gauge, above_model_v), -1e3f, 1e3f},
    {0},
};

/* What every method shares. The method's own state is a further object, under the method's name. */
static const struct field_group parts[] = {
    {"gauge", 0, gauge_fields},
    {"features", offsetof(struct gauge, features), operating_feature_fields},
    {"health", offsetof(struct gauge, health), health_fields},
    {"forecast", offsetof(struct gauge, forecast), load_forecast_fields},
    {"banks", offsetof(struct gauge, banks), banks_fields},
    {0},
};

json_object *gauge_state_save(const struct gauge *gauge)
{
    json_object *saved = json_object_new_object();
    json_set_integer(saved, "version", GAUGE_STATE_VERSION);
    json_set_string(saved, "chemistry", chemistry_names[gauge->cell.chemistry]);
    if (!gauge->started)
        return saved;
    field_groups_write(parts, gauge, saved);
    json_set(saved, method_names[gauge->method], fields_write(methods[gauge->method]->state_fields, &gauge->state));
    return saved;
}

bool gauge_state_restore(struct gauge *gauge, const json_object *saved, struct error *err)
{
    int64_t version;
    int chemistry = (int)gauge->cell.chemistry;
    if (!json_get_integer(saved, "version", JSON_REQUIRED, 1, GAUGE_STATE_VERSION, &version, err) ||
        !json_get_choice(saved, "chemistry", JSON_OPTIONAL, chemistry_names, &chemistry, err))
        return false;
    if (chemistry != (int)gauge->cell.chemistry)
        return error_set(err, "chemistry: the state is of a %s pack, not %s", chemistry_names[chemistry],
                         chemistry_names[gauge->cell.chemistry]);

    struct gauge restored = *gauge;
    restored.depth = NAN;
    if (!field_groups_read(saved, parts, &restored, err))
        return false;
    const json_object *health = json_object_object_get(saved, "health");
    if (json_object_object_get(health, "capacity") && !json_object_object_get(health, "evidence"))
        health_assume(&restored.health, restored.health.capacity);
    if (isnan(restored.depth)) {
        restored.estimate = gauge->estimate;
    } else {
        gauge_start_at(&restored, restored.depth);
        const struct field_group own = {method_names[gauge->method], 0, methods[gauge->method]->state_fields};
        if (!field_group_read(saved, &own, &restored.state, err))
            return false;
    }
    *gauge = restored;
    return true;
}

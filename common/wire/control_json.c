#include "common/wire/control_json.h"

#include "common/battery/event.h"

static const struct {
    const char *name;
    enum control_flag flag;
} flags[] = {
    {"charge_allowed", CONTROL_CHARGE_ALLOWED},
    {"discharge_allowed", CONTROL_DISCHARGE_ALLOWED},
    {"cruising", CONTROL_CRUISING},
    {"cannot_arrive", CONTROL_CANNOT_ARRIVE},
    {"thermal_light", CONTROL_THERMAL_LIGHT},
    {"simulated", CONTROL_SIMULATED},
};

static json_object *add_list(json_object *object, const char *key)
{
    json_object *list = json_object_new_array();
    json_set(object, key, list);
    return list;
}

void control_state_write(const struct control_state *state, int bank_count, json_object *object)
{
    bool known = state->flags & CONTROL_KNOWN;
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        json_set(object, flags[i].name, known ? json_object_new_boolean((state->flags & flags[i].flag) != 0) : NULL);
    json_set_string(object, "speed_limited_by", known ? speed_cap_names[state->capped_by] : NULL);

    json_object *conditions = add_list(object, "conditions");
    for (const struct event_type *type = event_types; type->name; type++) {
        if ((int)type->kind < CONDITION_KINDS && state->conditions >> type->kind & 1)
            json_append(conditions, json_object_new_string(type->name));
    }
    json_object *balancing = add_list(object, "balancing_banks"), *lights = add_list(object, "lights");
    for (int bank = 0; known && bank < bank_count; bank++) {
        if (state->balancing >> bank & 1)
            json_append(balancing, json_object_new_int(bank + 1));
        json_append(lights, json_object_new_string(bank_light_names[state->lights[bank]]));
    }
    json_object *stages = add_list(object, "charger_stages");
    for (int i = 0; i < state->channel_count; i++)
        json_append(stages, json_object_new_string(charge_stage_names[state->stages[i]]));
}

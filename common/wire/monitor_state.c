#include "common/wire/monitor_state.h"

#include "common/wire/fields_json.h"
#include "common/wire/gauge_state.h"
#include "common/wire/monitor_checkpoint.h"

#include <math.h>

/* Released names. */
#define CONDITIONS "standing"
#define CONSUMPTION "consumption"

#define CHECKPOINT "checkpoint"
#define TIMERS "timers_s"

#define MILEAGE "mileage"

/* What the pack's part has beside the gauge. */
struct pack_extras {
    struct bank_drift drift;
    struct mileage_factor mileage;
};

static const struct field_group pack_groups[] = {
    {"drift", offsetof(struct pack_extras, drift), bank_drift_fields},
    {MILEAGE, offsetof(struct pack_extras, mileage), mileage_factor_fields},
    {0},
};

static const struct field_group vehicle_mileage = {MILEAGE, offsetof(struct monitor, mileage.vehicle),
                                                   mileage_factor_fields};

static bool read_pack(struct monitor *monitor, struct gauge *gauge, const json_object *saved, struct error *err)
{
    struct pack_extras extras = {monitor->drift, monitor->mileage.pack};
    if (!field_groups_read(saved, pack_groups, &extras, err) || !gauge_state_restore(gauge, saved, err))
        return false;
    monitor->drift = extras.drift;
    monitor->mileage.pack = extras.mileage;
    return true;
}

json_object *monitor_save_pack(const struct monitor *monitor)
{
    json_object *saved = gauge_state_save(&monitor->gauge);
    field_groups_write(pack_groups, &(struct pack_extras){monitor->drift, monitor->mileage.pack}, saved);
    return saved;
}

bool monitor_restore_pack(struct monitor *monitor, const json_object *saved, float away_s, struct error *err)
{
    if (!read_pack(monitor, &monitor->gauge, saved, err))
        return false;
    bank_drift_skip(&monitor->drift, away_s);
    gauge_skip(&monitor->gauge, away_s);
    if (monitor->has_estimate && away_s == 0)
        monitor->gauge.estimate = monitor->output.estimate;
    return true;
}

bool monitor_adopt_pack(struct monitor *monitor, const json_object *saved, struct error *err)
{
    struct gauge gauge;
    gauge_init(&gauge, &monitor->type, monitor->gauge.model, monitor->gauge.method);
    if (!read_pack(monitor, &gauge, saved, err))
        return false;
    gauge.sampling = monitor->gauge.sampling;
    gauge.current_sampling = monitor->gauge.current_sampling;
    gauge_skip(&gauge, INFINITY);
    gauge_step(&gauge, &monitor->output.gauged.reading, 0);
    gauge.estimate.soc_pct = monitor->gauge.estimate.soc_pct;
    monitor->gauge = gauge;
    return true;
}

/* Rules are saved by the name of their event, so that the table of rules can change. */
static json_object *conditions_json(const struct protection *protection, uint64_t omitted)
{
    json_object *banks = json_object_new_object();
    struct event_list active;
    protection_list_active(protection, &active);
    for (const struct event *event = active.items; event < active.items + active.count; event++) {
        if (!(omitted >> event->kind & 1))
            json_set_integer(banks, event_type_of(event->kind)->name, event->bank);
    }
    return banks;
}

static bool read_conditions(const json_object *saved, struct protection *protection, struct error *err)
{
    json_object *banks;
    if (!json_get(saved, CONDITIONS, JSON_REQUIRED, json_type_object, &banks, err))
        return false;
    for (const struct event_type *type = event_types; type->name; type++) {
        int64_t bank = BANKS_MAX;
        if (!json_get_integer(banks, type->name, JSON_OPTIONAL, NO_BANK, BANKS_MAX - 1, &bank, err))
            return false;
        if (bank < BANKS_MAX)
            protection_restore(protection, type->kind, (int)bank);
    }
    return true;
}

static json_object *timers_json(const struct protection *protection)
{
    json_object *timers = json_object_new_object();
    for (const struct event_type *type = event_types; type->name; type++) {
        int rule = rules_find(type->kind);
        if (rule >= 0 && protection->rules[rule].timer_s > 0)
            json_set_number(timers, type->name, protection->rules[rule].timer_s, JSON_EXACT);
    }
    return timers;
}

static bool read_timers(const json_object *checkpoint, struct protection *protection, struct error *err)
{
    json_object *timers;
    if (!json_get(checkpoint, TIMERS, JSON_OPTIONAL, json_type_object, &timers, err))
        return false;
    for (const struct event_type *type = event_types; timers && type->name; type++) {
        int rule = rules_find(type->kind);
        if (rule >= 0 &&
            !json_get_float(timers, type->name, JSON_OPTIONAL, 0, FLT_MAX, &protection->rules[rule].timer_s, err))
            return false;
    }
    return true;
}

json_object *monitor_save_vehicle(const struct monitor *monitor, enum monitor_save extent, uint64_t omitted)
{
    json_object *saved = json_object_new_object();
    json_set_integer(saved, "version", MONITOR_STATE_VERSION);
    json_set_string(saved, "pack_id", monitor->pack_id);
    json_set(saved, CONDITIONS, conditions_json(&monitor->protection, omitted));
    json_set(saved, CONSUMPTION, fields_write(consumption_fields, &monitor->range.learned));
    json_set(saved, MILEAGE, fields_write(mileage_factor_fields, &monitor->mileage.vehicle));
    if (extent == SAVE_CHECKPOINT) {
        json_object *checkpoint = json_object_new_object();
        field_groups_write(checkpoint_groups, monitor, checkpoint);
        json_set(checkpoint, TIMERS, timers_json(&monitor->protection));
        json_set(saved, CHECKPOINT, checkpoint);
    }
    return saved;
}

bool monitor_restore_vehicle(struct monitor *monitor, const json_object *saved, struct error *err)
{
    int64_t version;
    json_object *consumption, *checkpoint;
    if (!json_get_integer(saved, "version", JSON_OPTIONAL, 1, MONITOR_STATE_VERSION, &version, err) ||
        !json_get_string(saved, "pack_id", JSON_REQUIRED, monitor->pack_id, ID_SIZE, err) ||
        !read_conditions(saved, &monitor->protection, err) ||
        !json_get(saved, CONSUMPTION, JSON_REQUIRED, json_type_object, &consumption, err) ||
        !json_get(saved, CHECKPOINT, JSON_OPTIONAL, json_type_object, &checkpoint, err))
        return false;

    struct monitor restored = *monitor;
    if (!fields_read(consumption, consumption_fields, JSON_OPTIONAL, &restored.range.learned, err) ||
        !field_group_read(saved, &vehicle_mileage, &restored, err))
        return false;
    if (!checkpoint)
        range_resume(&restored.range);
    else if (!field_groups_read(checkpoint, checkpoint_groups, &restored, err) ||
             !read_timers(checkpoint, &restored.protection, err))
        return false;
    *monitor = restored;
    return true;
}

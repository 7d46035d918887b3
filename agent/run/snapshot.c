#include "agent/run/snapshot.h"

#include "common/base/clock.h"
#include "common/wire/control_json.h"

#include <math.h>

enum {
    DEGREE_DECIMALS = 7
};

void snapshot_take(struct snapshot *snapshot, const struct control *control, const struct observation *observation)
{
    *snapshot = (struct snapshot){
        .utc_ms = observation->utc_ms,
        .bank_count = control->monitor.type.series,
        .output = control->output,
        .channel_count = control->charger.config.channels,
        .destination_left_km = observation->input.destination_km,
        .lat = observation->lat,
        .lon = observation->lon,
        .odometer_km = observation->odometer_km,
        .controller_temp_c = observation->controller_temp_c,
        .motor_temp_c = observation->motor_temp_c,
        .conditions = observation->conditions,
    };
    protection_list_active(&control->monitor.protection, &snapshot->active);
    charger_list_active(&control->charger, control->monitor.type.series, &snapshot->active);
    STRING_COPY(snapshot->pack_id, control->monitor.pack_id);
    STRING_COPY(snapshot->model_id, control->monitor.gauge.model->id);
}

struct sample snapshot_sample(const struct control_output *output, int64_t time_ms)
{
    return (struct sample){
        .time_ms = time_ms,
        .reading = output->monitor.protection.reading,
        .soc_pct = output->monitor.estimate.soc_pct,
        .soh_pct = output->monitor.estimate.soh_pct,
        .range_km = output->monitor.range_km,
        .soh_sigma_pct = output->monitor.estimate.soh_sigma_pct,
    };
}

static struct report_figures figures_of(const struct snapshot *snapshot)
{
    const struct control_output *output = &snapshot->output;
    const struct pack_estimate *estimate = &output->monitor.estimate;
    return (struct report_figures){
        .soc_sigma_pct = estimate->soc_sigma_pct,
        .usable_wh = estimate->usable_wh,
        .capacity_ah = estimate->capacity_ah,
        .resistance_ohm = estimate->resistance_ohm,
        .odometer_km = snapshot->odometer_km,
        .discharge_limit_a = output->limits.discharge_a,
        .regen_limit_a = output->limits.regen_a,
        .charge_limit_a = output->limits.charge_a,
        .speed_limit_kmh = output->capped_by == CAP_NONE ? NAN : output->drive.cap_kmh,
        .destination_left_km = snapshot->destination_left_km,
        .parked_h = snapshot->parked_h,
        .controller_temp_c = snapshot->controller_temp_c,
        .motor_temp_c = snapshot->motor_temp_c,
    };
}

static struct control_state control_state_of(const struct snapshot *snapshot)
{
    const struct control_output *output = &snapshot->output;
    struct control_state state = {
        .flags =
            CONTROL_KNOWN | (output->monitor.protection.charge_allowed ? CONTROL_CHARGE_ALLOWED : 0U) |
            (output->monitor.protection.discharge_allowed ? CONTROL_DISCHARGE_ALLOWED : 0U) |
            (output->drive.cruising ? CONTROL_CRUISING : 0U) | (output->cannot_arrive ? CONTROL_CANNOT_ARRIVE : 0U) |
            (output->lights.thermal ? CONTROL_THERMAL_LIGHT : 0U) | (snapshot->is_simulated ? CONTROL_SIMULATED : 0U),
        .capped_by = output->capped_by,
        .balancing = output->balancing,
        .channel_count = snapshot->channel_count,
    };
    for (int i = 0; i < snapshot->active.count; i++)
        state.conditions |= UINT64_C(1) << snapshot->active.items[i].kind;
    state.conditions &= ~snapshot->suppressed;
    for (enum event_kind kind = CONDITION_FIRST; kind <= CONDITION_LAST; kind++)
        state.conditions |= conditions_cause(&snapshot->conditions, kind) ? UINT64_C(1) << kind : 0;
    for (int bank = 0; bank < snapshot->bank_count; bank++)
        state.lights[bank] = output->lights.banks[bank];
    for (int i = 0; i < snapshot->channel_count; i++)
        state.stages[i] = output->channels[i].stage;
    return state;
}

void snapshot_fill_report(const struct snapshot *snapshot, struct report *report)
{
    STRING_COPY(report->pack_id, snapshot->pack_id);
    STRING_COPY(report->model_id, snapshot->model_id);
    report->lat = snapshot->lat;
    report->lon = snapshot->lon;
    report->situation = snapshot->output.monitor.estimate.situation;
    report->figures = figures_of(snapshot);
    report->range = snapshot->output.monitor.range_curve;
    report->control = control_state_of(snapshot);
    report->orders_revision = snapshot->orders_revision;
}

static void write_quantities(json_object *status, const struct quantity *quantities, const void *owner)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++)
        json_set_number(status, quantity->name, quantity_get(quantity, owner, 0), quantity->decimals);
}

static json_object *fault_json(enum event_kind kind, int bank, const char *detail)
{
    json_object *fault = json_object_new_object();
    json_set_string(fault, "kind", event_type_of(kind)->name);
    json_set_string(fault, "severity", severity_names[event_type_of(kind)->severity]);
    json_set_number(fault, "bank", bank == NO_BANK ? NAN : (double)(bank + 1), 0);
    json_set_string(fault, "detail", detail);
    return fault;
}

static json_object *faults_json(const struct snapshot *snapshot)
{
    json_object *faults = json_object_new_array();
    for (enum event_kind kind = CONDITION_FIRST; kind <= CONDITION_LAST; kind++) {
        if (conditions_cause(&snapshot->conditions, kind))
            json_append(faults, fault_json(kind, NO_BANK, conditions_cause(&snapshot->conditions, kind)));
    }
    for (int i = 0; i < snapshot->active.count; i++) {
        const struct event *event = &snapshot->active.items[i];
        if (event_is_alarm(event) && !(snapshot->suppressed >> event->kind & 1))
            json_append(faults, fault_json(event->kind, event->bank, NULL));
    }
    return faults;
}

static json_object *curve_json(const struct range_curve *curve)
{
    if (isnan(curve->step_kmh))
        return NULL;
    json_object *object = json_object_new_object();
    json_set_number(object, "step_kmh", curve->step_kmh, 1);
    json_set(object, "range_km", json_floats(curve->range_km, RANGE_CURVE_POINTS, 2));
    json_set_number(object, "reserve_km", curve->reserve_km, 2);
    return object;
}

void snapshot_write(const struct snapshot *snapshot, json_object *status)
{
    const struct control_output *output = &snapshot->output;
    size_t bank_count = (size_t)snapshot->bank_count;
    json_set_string(status, "time", timestamp_format(snapshot->utc_ms).text);
    json_set_string(status, "pack_id", *snapshot->pack_id ? snapshot->pack_id : NULL);
    json_set_string(status, "model_id", snapshot->model_id);
    json_set_string(status, "situation", situation_names[output->monitor.estimate.situation]);
    json_set_number(status, "lat", snapshot->lat, DEGREE_DECIMALS);
    json_set_number(status, "lon", snapshot->lon, DEGREE_DECIMALS);

    struct sample sample = snapshot_sample(output, snapshot->utc_ms);
    struct report_figures figures = figures_of(snapshot);
    write_quantities(status, sample_quantities, &sample);
    write_quantities(status, figure_quantities, &figures);
    json_set(status, "bank_v", json_floats(sample.reading.bank_v, bank_count, 3));
    json_set(status, "bank_temp_c", json_floats(sample.reading.bank_temp_c, bank_count, 1));
    json_set(status, "bank_soc_pct", json_floats(output->monitor.estimate.bank_soc_pct, bank_count, 1));
    json_set(status, "range_curve", curve_json(&output->monitor.range_curve));
    json_set(status, "faults", faults_json(snapshot));
    struct control_state state = control_state_of(snapshot);
    control_state_write(&state, snapshot->bank_count, status);
}

void snapshot_describe_event(const struct report_event *event, struct text *sentence)
{
    const struct event_type *type = event_type_of(event->event.kind);
    text_add(sentence, type->name);
    if (event->event.bank != NO_BANK)
        text_printf(sentence, " on bank %d", event->event.bank + 1);
    if (event->event.cleared)
        text_add(sentence, " has ended");
    else if (!isnan(event->event.value))
        text_printf(sentence, ": %.4g %s", event->event.value, type->unit);
    if (*event->detail)
        text_printf(sentence, " (%s)", event->detail);
}

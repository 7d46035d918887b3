#include "server/estimation/tracker.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/wire/monitor_state.h"
#include "common/wire/pack_memory.h"

#include <math.h>
#include <string.h>

#define SETTLING_MS (10 * MS_PER_MINUTE)
#define TEMPS_HELD_MS (10 * MS_PER_MINUTE)
#define COUNTER(name) #name, offsetof(struct tracker, name)

enum {
    FORMAT = 1,
    POSITIONS_PER_MS = 1000,
};

static const struct {
    const char *name;
    size_t offset;
} counters[] = {
    {COUNTER(position)}, {COUNTER(fixed_ms)}, {COUNTER(met_ms)},     {COUNTER(stepped_ms)},
    {COUNTER(temps_ms)}, {COUNTER(used_ms)},  {COUNTER(counted_ms)}, {COUNTER(watched_ms)},
};

int64_t tracker_next_position(const struct tracker *tracker, const struct box_sample *sample)
{
    int64_t by_time = sample->values.time_ms * POSITIONS_PER_MS;
    return by_time > tracker->position ? by_time : tracker->position + 1;
}

void tracker_init(struct tracker *tracker, const char *vehicle_id, const struct battery_type *type,
                  const struct cell_model *model)
{
    memset(tracker, 0, sizeof *tracker);
    STRING_COPY(tracker->vehicle_id, vehicle_id);
    box_sample_clear(&tracker->known);
    monitor_init(&tracker->monitor, &(struct monitor_config){
                                        .type = *type,
                                        .model = model,
                                        .method = METHOD_DEFAULT,
                                        .without_range_curve = true,
                                    });
}

void tracker_pack_for(const struct tracker *tracker, const struct box_sample *sample, char pack_id[ID_SIZE])
{
    bool keeps_name = !*sample->pack_id && strcmp(tracker->known.assigned_pack_id, sample->assigned_pack_id) == 0;
    string_copy(pack_id, ID_SIZE, box_pack_id(keeps_name ? &tracker->known : sample, tracker->vehicle_id));
}

static float seconds_of(int64_t span_ms)
{
    return (float)span_ms / MS_PER_SECOND;
}

static void recall(struct tracker *tracker, const json_object *memory)
{
    static struct log_budget budget;
    struct error err;
    json_object *gauge;
    int64_t watched_s, at_ms = 0, now_ms = tracker->known.values.time_ms;
    if (json_get(memory, "gauge", JSON_REQUIRED, json_type_object, &gauge, &err) &&
        json_get_integer(memory, "watched_s", JSON_REQUIRED, 0, UINT32_MAX, &watched_s, &err) &&
        json_get_integer(memory, "box_time_ms", JSON_OPTIONAL, 0, now_ms, &at_ms, &err) &&
        monitor_restore_pack(&tracker->monitor, gauge, at_ms ? fmaxf(seconds_of(now_ms - at_ms), 1) : INFINITY, &err))
        tracker->watched_ms = watched_s * MS_PER_SECOND;
    else
        log_limited(&budget, "what is known of pack %s is not used: %s", tracker->monitor.pack_id, err.message);
}

static void change_pack(struct tracker *tracker, const json_object *memory, struct event_list *events)
{
    bool had_named_pack = tracker->met_ms != 0 && strcmp(tracker->monitor.pack_id, tracker->vehicle_id) != 0;
    monitor_swap_pack(&tracker->monitor, box_pack_id(&tracker->known, tracker->vehicle_id), events);
    if (had_named_pack)
        event_list_add(events, (struct event){EVENT_PACK_SWAPPED, false, NO_BANK, NAN});
    tracker->met_ms = tracker->stepped_ms = tracker->temps_ms = tracker->used_ms = 0;
    tracker->counted_ms = tracker->watched_ms = 0;
    if (memory)
        recall(tracker, memory);
}

/* Many boxes send their temperatures less often than the rest, and a trend would start afresh at every hole. */
static void hold_temps(struct tracker *tracker, const struct box_sample *sample, struct pack_reading *reading)
{
    if (spread_of(reading->bank_temp_c, sample->bank_count).known > 0)
        tracker->temps_ms = sample->values.time_ms;
    else if (sample->values.time_ms - tracker->temps_ms <= TEMPS_HELD_MS)
        memcpy(reading->bank_temp_c, tracker->known.values.reading.bank_temp_c, sizeof reading->bank_temp_c);
}

static void step_monitor(struct tracker *tracker, const struct box_sample *sample, struct event_list *events)
{
    int64_t time_ms = sample->values.time_ms, dt_ms = tracker->stepped_ms ? time_ms - tracker->stepped_ms : 0;
    const struct reported_state reported = {sample->values.soc_pct, sample->figures.odometer_km};
    /* Nobody can send a box a reset, so no trip latches. */
    struct monitor_input input = {
        .reading = sample->values.reading, .banks_come_and_go = true, .reset = true, .reported = &reported};
    hold_temps(tracker, sample, &input.reading);
    const struct monitor_output *output = monitor_step(&tracker->monitor, &input, seconds_of(dt_ms));
    for (int i = 0; i < output->protection.events.count; i++)
        event_list_add(events, output->protection.events.items[i]);

    if (!isnan(output->protection.reading.current_a) && output->gauged.gap_s == 0) {
        tracker->counted_ms += dt_ms;
        tracker->watched_ms += dt_ms;
    }
    if (tracker->met_ms == 0 || output->activity != ACTIVITY_PARKED || output->gauged.gap_s > 0)
        tracker->used_ms = time_ms;
    if (tracker->met_ms == 0)
        tracker->met_ms = time_ms;
    tracker->stepped_ms = time_ms;
}

/* A member that a message lacks is no fault of a sensor, and one that is impossible is listed as ignored. */
static bool is_told(enum event_kind kind)
{
    return kind < EVENT_VOLTAGE_SENSOR_FAULT || kind > EVENT_TEMPERATURE_SENSOR_FAULT;
}

void tracker_step(struct tracker *tracker, const struct box_sample *sample, const json_object *memory,
                  struct event_list *events)
{
    struct event_list found;
    found.count = 0;
    bool is_first = tracker->position == 0;
    tracker->position = tracker_next_position(tracker, sample);
    if (box_known_advance(&tracker->known, sample, tracker->vehicle_id) || is_first)
        change_pack(tracker, memory, &found);
    if (!isnan(sample->lat))
        tracker->fixed_ms = sample->values.time_ms;
    if (box_sample_has_battery(sample))
        step_monitor(tracker, sample, &found);
    if (!events)
        return;
    events->count = 0;
    for (int i = 0; i < found.count; i++) {
        if (is_told(found.items[i].kind))
            event_list_add(events, found.items[i]);
    }
}

uint64_t tracker_conditions(const struct tracker *tracker)
{
    struct event_list active;
    protection_list_active(&tracker->monitor.protection, &active);
    uint64_t conditions = 0;
    for (int i = 0; i < active.count; i++)
        conditions |= (uint64_t)is_told(active.items[i].kind) << active.items[i].kind;
    return conditions;
}

static unsigned choose_estimates(const struct tracker *tracker)
{
    const struct monitor_output *output = &tracker->monitor.output;
    const struct sample *given = &tracker->known.values;
    /* One sample is too little to put anything beside a box's own account. */
    if (tracker->met_ms == 0 || (tracker->stepped_ms == tracker->met_ms && !isnan(given->soc_pct)))
        return 0;
    bool is_settled = tracker->counted_ms >= SETTLING_MS && !output->lacks_current;
    bool has_current = !isnan(given->reading.current_a);
    unsigned estimated = 0;
    if (!isnan(output->estimate.soc_pct) && (is_settled || isnan(given->soc_pct)))
        estimated |= ESTIMATED_CHARGE;
    if (!isnan(output->estimate.soh_pct) && has_current && tracker->stepped_ms > tracker->met_ms &&
        (is_settled || isnan(given->soh_pct)))
        estimated |= ESTIMATED_HEALTH;
    if (!isnan(output->range_km) && (is_settled || isnan(given->range_km)))
        estimated |= ESTIMATED_RANGE;
    if (has_current && tracker->stepped_ms == given->time_ms)
        estimated |= ESTIMATED_SITUATION;
    return estimated;
}

unsigned tracker_estimate(const struct tracker *tracker, struct report *report)
{
    const struct monitor_output *output = &tracker->monitor.output;
    const struct pack_estimate *estimate = &output->estimate;
    struct report ours;
    ours.sample_count = 1;
    ours.samples[0].soc_pct = estimate->soc_pct;
    ours.samples[0].soh_pct = estimate->soh_pct;
    ours.samples[0].soh_sigma_pct = estimate->soh_sigma_pct;
    ours.samples[0].range_km = output->range_km;
    ours.figures = (struct report_figures){
        .soc_sigma_pct = estimate->soc_sigma_pct,
        .usable_wh = estimate->usable_wh,
        .capacity_ah = estimate->capacity_ah,
        .resistance_ohm = estimate->resistance_ohm,
    };
    ours.range = (struct range_curve){.step_kmh = NAN};
    ours.situation = estimate->situation;
    STRING_COPY(ours.model_id, tracker->monitor.gauge.model->id);

    unsigned estimated = choose_estimates(tracker);
    estimates_copy(&ours, estimated, report);
    if (estimated & ESTIMATED_CHARGE && estimated & ESTIMATED_SITUATION && isnan(report->figures.parked_h))
        report->figures.parked_h = (float)(tracker->stepped_ms - tracker->used_ms) / MS_PER_HOUR;
    return estimated;
}

json_object *tracker_pack_memory(const struct tracker *tracker)
{
    AUTO_JSON json_object *gauge = monitor_save_pack(&tracker->monitor);
    struct pack_memory memory = {.watched_s = tracker->watched_ms / MS_PER_SECOND, .gauge = gauge};
    STRING_COPY(memory.pack_id, tracker->monitor.pack_id);
    json_object *message = pack_memory_write(&memory);
    json_set_integer(message, "box_time_ms", tracker->stepped_ms);
    return message;
}

json_object *tracker_save(const struct tracker *tracker)
{
    json_object *saved = json_object_new_object();
    json_set_integer(saved, "format", FORMAT);
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        json_set_integer(saved, counters[i].name, *(const int64_t *)((const char *)tracker + counters[i].offset));
    if (tracker->position != 0) {
        json_set(saved, "vehicle", monitor_save_vehicle(&tracker->monitor, SAVE_CHECKPOINT, 0));
        json_set(saved, "pack", monitor_save_pack(&tracker->monitor));
    }
    return saved;
}

bool tracker_restore(struct tracker *tracker, const json_object *saved, struct error *err)
{
    int64_t format;
    if (!json_get_integer(saved, "format", JSON_REQUIRED, FORMAT, FORMAT, &format, err))
        return false;
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        int64_t *counter = (int64_t *)((char *)tracker + counters[i].offset);
        if (!json_get_integer(saved, counters[i].name, JSON_OPTIONAL, 0, INT64_MAX / 2, counter, err))
            return false;
    }
    json_object *vehicle, *pack;
    return tracker->position == 0 || (json_get(saved, "vehicle", JSON_REQUIRED, json_type_object, &vehicle, err) &&
                                      json_get(saved, "pack", JSON_REQUIRED, json_type_object, &pack, err) &&
                                      monitor_restore_vehicle(&tracker->monitor, vehicle, err) &&
                                      monitor_restore_pack(&tracker->monitor, pack, 0, err));
}

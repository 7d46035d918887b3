#include "server/estimation/pass.h"

#include "server/estimation/checkpoints.h"
#include "server/history/events.h"
#include "server/packs/bank_days.h"
#include "server/packs/pack_days.h"
#include "server/packs/packs.h"

#include <math.h>
#include <string.h>

enum {
    /* A checkpoint takes about 3 kB. Late data, or a restart, costs at most this many samples again. */
    SAMPLES_PER_CHECKPOINT = 512
};

void results_init(struct results *results)
{
    *results = (struct results){.tallies.for_copy = true, .bank_samples.for_copy = true};
}

void results_free(struct results *results)
{
    report_rows_free(&results->reports);
    struct db_table *tables[] = {&results->checkpoints,  &results->events,    &results->transitions, &results->tallies,
                                 &results->bank_samples, &results->sightings, &results->stays};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        db_table_free(tables[i]);
}

/* Reports */

/* A current stands for the time since the last, whatever messages with none came between. */
struct usage_interval box_report_interval(const struct report *report)
{
    struct report filled;
    memcpy(&filled, report, offsetof(struct report, samples) + (size_t)report->sample_count * sizeof(struct sample));
    filled.event_count = report->event_count;
    memcpy(filled.events, report->events, (size_t)report->event_count * sizeof *report->events);
    for (int i = report->sample_count - 2; i >= 0; i--) {
        struct sample *sample = &filled.samples[i];
        if (isnan(sample->reading.current_a)) {
            sample->reading.current_a = sample[1].reading.current_a;
            sample->reading.voltage_v = sample[1].reading.voltage_v;
        }
    }
    return usage_interval_of(&filled);
}

/* A box that has only given its position has shown no pack. */
static bool shows_pack(const struct tracker *tracker)
{
    return tracker->met_ms != 0 || strcmp(tracker->monitor.pack_id, tracker->vehicle_id) != 0;
}

bool pass_resume(struct pass *pass, const db_rows *reports, int row)
{
    if (!report_from_row(reports, row, &pass->open.report))
        return true;
    pass->stored_tally = box_report_interval(&pass->open.report).use.sums;
    pass->is_tallied = shows_pack(pass->tracker);
    pass->stored_count = pass->open.report.sample_count;
    pass->open.arrival_ms = db_time(reports, row, "received_at");
    pass->open.clock_corrected = db_bool(reports, row, "clock_corrected");
    return sample_run_from_row(reports, row, &pass->sent, pass->err);
}

static void tally(struct pass *pass, const struct report *report)
{
    struct usage_interval interval = box_report_interval(report);
    if (pass->stored_count > 0 && pass->is_tallied)
        pack_tally_subtract(&interval.use.sums, &pass->stored_tally);
    if (shows_pack(pass->tracker))
        pack_tallies_add(&pass->results->tallies, report->pack_id, pass->tracker->vehicle_id, &interval);
}

/* When a report is first written, and again when one that stayed open is closed. They go into a day's mean. */
static void sample_banks(struct pass *pass)
{
    bank_samples_add(&pass->results->bank_samples, pass->tracker->vehicle_id, &pass->tracker->monitor.type,
                     &pass->open.report);
}

static bool write_report(struct pass *pass)
{
    struct received_report *open = &pass->open;
    if (pass->sent.count == pass->stored_count)
        return true;
    AUTO_TEXT struct text packed = {0}, sent = {0};
    /* Read back, so that its sums are of the values as they were rounded, as they will be in a later pass. */
    if (!report_pack(&open->report, &packed, pass->err) ||
        !report_unpack(packed.data, packed.length, &open->report, pass->err))
        return false;
    sample_run_encode(pass->sent.items, pass->sent.count, &sent);
    STRING_COPY(open->vehicle_id, pass->tracker->vehicle_id);
    open->packed = packed.data;
    open->packed_size = packed.length;
    report_rows_add(&pass->results->reports, open, &sent, pass->stored_count > 0);
    tally(pass, &open->report);
    if (pass->stored_count == 0)
        sample_banks(pass);
    return true;
}

static bool close_report(struct pass *pass)
{
    if (!write_report(pass))
        return false;
    if (pass->stored_count > 0)
        sample_banks(pass);
    pass->sent.count = pass->stored_count = 0;
    return true;
}

static bool may_join(const struct pass *pass, const struct box_sample *sample)
{
    int count = pass->sent.count;
    int64_t last_ms = count > 0 ? pass->sent.items[count - 1].values.time_ms : 0;
    return count > 0 && count < REPORT_MAX_SAMPLES && sample->values.time_ms > last_ms &&
           hour_start_ms(sample->values.time_ms) == hour_start_ms(last_ms);
}

static void open_report(struct pass *pass, const struct box_sample *sample, const char *pack_id)
{
    const struct tracker *tracker = pass->tracker;
    struct report *report = &pass->open.report;
    report_clear(report);
    report->origin = ORIGIN_BOX;
    report->sequence = (uint64_t)tracker_next_position(tracker, sample);
    if (tracker->position != 0 && strcmp(pack_id, tracker->monitor.pack_id) == 0)
        report->first_interval_ms = sample->values.time_ms - tracker->known.values.time_ms;
    STRING_COPY(report->pack_id, pack_id);
    pass->open.arrival_ms = 0;
    pass->open.clock_corrected = false;
    pass->progress->report_ms = sample->values.time_ms;
}

/* `step` is the sample with its estimates. Of the events, a pack's record needs only the deep discharges. */
static void join_report(struct pass *pass, const struct box_sample *sample, const struct report *step)
{
    struct report *report = &pass->open.report;
    report->samples[report->sample_count++] = step->samples[0];
    if (step->bank_count > report->bank_count)
        report->bank_count = step->bank_count;
    report->figures = step->figures;
    report->situation = step->situation;
    STRING_COPY(report->model_id, step->model_id);
    if (!isnan(step->lat)) {
        report->lat = step->lat;
        report->lon = step->lon;
    }
    for (int i = 0; i < step->event_count && report->event_count < REPORT_MAX_EVENTS; i++) {
        if (step->events[i].event.kind == EVENT_UNDER_VOLTAGE)
            report->events[report->event_count++] = step->events[i];
    }
    if (sample->arrival_ms > pass->open.arrival_ms)
        pass->open.arrival_ms = sample->arrival_ms;
    pass->open.clock_corrected |= sample->wrong_time_ms != NO_TIME;
    sample_list_add(&pass->sent, sample);
}

/* Packs */

static bool note_sighting(struct pass *pass)
{
    const struct tracker *tracker = pass->tracker;
    if (tracker->position == 0 || !shows_pack(tracker))
        return true;
    struct received_report seen;
    AUTO_TEXT struct text packed = {0};
    box_sample_to_report(&tracker->known, &seen.report);
    STRING_COPY(seen.report.pack_id, tracker->monitor.pack_id);
    tracker_estimate(tracker, &seen.report);
    if (!report_pack(&seen.report, &packed, pass->err))
        return false;
    STRING_COPY(seen.vehicle_id, tracker->vehicle_id);
    seen.arrival_ms = tracker->known.arrival_ms;
    seen.packed = packed.data;
    seen.packed_size = packed.length;
    pack_sightings_add(&pass->results->sightings, &seen);
    return true;
}

static void note_stay(struct pass *pass, const struct box_sample *sample, const char *pack_id)
{
    if (sample->values.time_ms < pass->progress->unchanged_before_ms || strcmp(pack_id, pass->stay_pack_id) == 0 ||
        strcmp(pack_id, pass->tracker->vehicle_id) == 0)
        return;
    STRING_COPY(pass->stay_pack_id, pack_id);
    struct db_table *stays = &pass->results->stays;
    db_table_add_row(stays);
    db_table_put(stays, "vehicle_id", DB_TEXT(pass->tracker->vehicle_id));
    db_table_put(stays, "pack_id", DB_TEXT(pack_id));
    db_table_put(stays, "since", DB_TIME(sample->values.time_ms));
}

/* What is known of the new pack may rest on rows of this very transaction, so those are written first. */
static bool exchange_pack(struct pass *pass, const struct box_sample *sample, const char *pack_id, json_object **memory)
{
    struct results *results = pass->results;
    if (!note_sighting(pass) || !pack_remember(pass->db, pass->tracker, pass->err))
        return false;
    if (strcmp(pack_id, pass->tracker->vehicle_id) == 0)
        return true;
    bool is_saved = report_rows_save(pass->db, &results->reports, pass->err) &&
                    checkpoints_save(pass->db, &results->checkpoints, pass->err);
    report_rows_free(&results->reports);
    db_table_free(&results->checkpoints);
    results->reports = (struct report_rows){0};
    results->checkpoints = (struct db_table){0};
    return is_saved &&
           pack_recall(pass->db, pack_id, &pass->tracker->monitor.type, sample->values.time_ms, memory, pass->err);
}

/* Samples */

/* Whatever does not follow from the samples alone, which is a pack's memory and the model, gets a checkpoint. */
static bool begin_report(struct pass *pass, struct checkpoint_head *head, bool switches)
{
    struct tracker *tracker = pass->tracker;
    struct box_progress *progress = pass->progress;
    int64_t time_ms = head->next->values.time_ms;
    bool is_new_day = progress->checkpoint == 0 || time_ms / MS_PER_DAY != progress->checkpoint_ms / MS_PER_DAY;
    if (!close_report(pass))
        return false;
    if (head->is_arrival && !exchange_pack(pass, head->next, head->pack_id, &head->memory))
        return false;
    if (switches)
        gauge_switch_model(&tracker->monitor.gauge, pass->model);

    /* After a rewind, the first sample may be another than the one that its checkpoint was written for. */
    if (head->is_arrival || switches || is_new_day || progress->since_checkpoint >= SAMPLES_PER_CHECKPOINT ||
        progress->since_checkpoint == 0) {
        if (!head->is_arrival && !pack_remember(pass->db, tracker, pass->err))
            return false;
        checkpoints_add(&pass->results->checkpoints, tracker, head);
        progress->checkpoint = tracker_next_position(tracker, head->next);
        progress->checkpoint_ms = time_ms;
        progress->since_checkpoint = 0;
    }
    open_report(pass, head->next, head->pack_id);
    return true;
}

static void note_events(struct pass *pass, const struct event_list *events, const char *old_pack_id,
                        struct received_report *step)
{
    struct report *report = &step->report;
    for (int i = 0; i < events->count && i < REPORT_MAX_EVENTS; i++) {
        struct report_event *reported = &report->events[report->event_count++];
        reported->time_ms = report->samples[0].time_ms;
        reported->event = events->items[i];
        STRING_COPY(reported->detail, reported->event.kind == EVENT_PACK_SWAPPED ? old_pack_id : "");
    }
    events_add(&pass->results->events, step);
}

static void judge(struct pass *pass, const char *old_pack_id, struct received_report *step)
{
    struct box_progress *progress = pass->progress;
    struct db_table *transitions = &pass->results->transitions;
    step->report.control = (struct control_state){.flags = CONTROL_KNOWN | CONTROL_DISCHARGE_ALLOWED,
                                                  .conditions = tracker_conditions(pass->tracker)};
    struct conditions conditions = {pass->settings, &pass->tracker->monitor.type, progress->active, old_pack_id,
                                    transitions};
    int count_before = transitions->row_count;
    conditions_advance(&conditions, step);
    if (conditions.active & CONDITION_BIT(EVENT_UNDER_VOLTAGE))
        conditions.active |= CONDITION_BIT(CONDITION_IMMOBILE);
    progress->active = conditions.active;
    if (transitions->row_count > count_before && progress->unsettled_ms == NO_TIME)
        progress->unsettled_ms = step->report.samples[0].time_ms;
}

static bool take_sample(struct pass *pass, const struct box_sample *sample)
{
    struct tracker *tracker = pass->tracker;
    char old_pack_id[ID_SIZE], pack_id[ID_SIZE];
    STRING_COPY(old_pack_id, tracker->monitor.pack_id);
    tracker_pack_for(tracker, sample, pack_id);
    struct checkpoint_head head = {sample, pack_id, strcmp(pack_id, old_pack_id) != 0, NULL, pass->progress->active};
    bool switches = tracker->monitor.gauge.model != pass->model;
    bool is_ready = (!head.is_arrival && !switches && may_join(pass, sample)) || begin_report(pass, &head, switches);
    AUTO_JSON json_object *memory = head.memory;
    if (!is_ready)
        return false;

    bool showed_pack = !head.is_arrival && shows_pack(tracker);
    struct event_list events;
    tracker_step(tracker, sample, memory, &events);
    pass->progress->since_checkpoint++;
    pass->progress->until_ms = sample->values.time_ms;
    note_stay(pass, sample, pack_id);

    struct received_report step;
    STRING_COPY(step.vehicle_id, tracker->vehicle_id);
    step.arrival_ms = sample->arrival_ms > sample->values.time_ms ? sample->arrival_ms : sample->values.time_ms;
    box_sample_to_report(sample, &step.report);
    STRING_COPY(step.report.pack_id, pack_id);
    tracker_estimate(tracker, &step.report);
    note_events(pass, &events, old_pack_id, &step);
    join_report(pass, sample, &step.report);
    if (!sample->is_imported)
        judge(pass, old_pack_id, &step);
    return showed_pack || note_sighting(pass);
}

bool pass_run(struct pass *pass, const struct box_sample *samples, int count)
{
    for (int i = 0; i < count; i++) {
        if (!take_sample(pass, &samples[i]))
            return false;
    }
    /* No vehicle's row speaks for a pack that only history has shown. */
    return write_report(pass) && (!pass->tracker->known.is_imported || note_sighting(pass));
}

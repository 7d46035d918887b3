/* The transaction that stores a batch, as a list of steps. Each works on the entries that are still OUTCOME_NEW. */
#include "server/ingest/batch.h"
#include "server/ingest/clock_correction.h"
#include "server/ingest/streams.h"

#include <math.h>

struct transaction {
    struct batch *batch;
    struct db *db;
    struct error *err;

    /* The new entries, and the same as reports. */
    int count;
    struct entry *entries[BATCH_MAX];
    const struct received_report *reports[BATCH_MAX];
};

static void select_new(struct transaction *work)
{
    work->count = 0;
    for (int i = 0; i < work->batch->count; i++) {
        struct entry *entry = work->batch->entries[i];
        if (entry->outcome == OUTCOME_NEW) {
            work->entries[work->count] = entry;
            work->reports[work->count++] = &entry->received;
        }
    }
}

static void reject(struct entry *entry, enum outcome outcome, const char *reason)
{
    entry->outcome = outcome;
    STRING_COPY(entry->reason.message, reason);
}

static bool lock_vehicles(struct transaction *work)
{
    if (!vehicle_states_lock(work->db, work->batch->vehicles, work->batch->vehicle_count, work->err))
        return false;
    for (int i = 0; i < work->count; i++) {
        struct entry *entry = work->entries[i];
        if (!entry->vehicle->enrolled)
            reject(entry, OUTCOME_UNKNOWN_VEHICLE, "no such vehicle is enrolled");
        else if (entry->vehicle->revoked)
            reject(entry, OUTCOME_REVOKED, "the vehicle is revoked");
        else if (entry->received.arrival_ms > entry->vehicle->last_seen_ms)
            entry->vehicle->last_seen_ms = entry->received.arrival_ms;
    }
    return true;
}

static bool is_same_report(const struct entry *a, const struct entry *b)
{
    return a->vehicle == b->vehicle && a->received.report.stream == b->received.report.stream &&
           a->received.report.sequence == b->received.report.sequence;
}

static void note_status(struct entry *entry, enum sequence_status status)
{
    entry->is_highest = status == SEQUENCE_HIGHEST;
    if (status == SEQUENCE_STORED)
        entry->outcome = OUTCOME_DUPLICATE;
}

static bool drop_duplicates(struct transaction *work)
{
    struct entry *to_look_up[BATCH_MAX];
    const struct received_report *reports[BATCH_MAX];
    struct report_set set = {reports, 0};
    for (int i = 0; i < work->count; i++) {
        struct entry *entry = work->entries[i];
        const struct vehicle_state *vehicle = entry->vehicle;
        const struct report *report = &entry->received.report;
        if (i > 0 && is_same_report(work->entries[i - 1], entry)) {
            note_status(entry, SEQUENCE_STORED);
        } else if (entry_reaches_run(entry)) {
            note_status(entry, report->sequence > vehicle->sequence ? SEQUENCE_HIGHEST : SEQUENCE_STORED);
        } else {
            to_look_up[set.count] = entry;
            reports[set.count++] = &entry->received;
        }
    }
    enum sequence_status statuses[BATCH_MAX];
    if (!streams_look_up(work->db, &set, statuses, work->err))
        return false;
    for (int i = 0; i < set.count; i++)
        note_status(to_look_up[i], statuses[i]);
    return true;
}

static struct time_bounds bounds_of(const struct transaction *work, const struct entry *entry)
{
    int days = work->batch->kept_days > PLAUSIBLE_DAYS ? work->batch->kept_days : PLAUSIBLE_DAYS;
    return (struct time_bounds){entry->received.arrival_ms, entry->received.arrival_ms - days * MS_PER_DAY};
}

static void set_time(struct entry *entry, int64_t time_ms)
{
    int64_t shift_ms = time_ms - entry->received.report.samples[0].time_ms;
    report_shift(&entry->received.report, shift_ms);
    entry->received.clock_corrected = shift_ms != 0;
}

static bool correct_clocks_by_report(struct transaction *work)
{
    AUTO_TABLE struct db_table boots = {0};
    for (int i = 0; i < work->count; i++) {
        struct entry *entry = work->entries[i];
        const struct report *report = &entry->received.report;
        struct time_bounds bounds = bounds_of(work, entry);
        int64_t time_ms;
        entry->time_unknown = !time_from_report(&bounds, report, &time_ms);
        if (entry->time_unknown)
            continue;
        set_time(entry, time_ms);
        if (report->boot != 0 && report->boot != entry->vehicle->boot) {
            entry->vehicle->boot = report->boot;
            boots_add(&boots, entry->vehicle->id, report->boot, time_ms - report->monotonic_ms);
        }
    }
    return boots_save(work->db, &boots, work->err);
}

static bool correct_remaining_clocks(struct transaction *work)
{
    for (int i = 0; i < work->count; i++) {
        struct entry *entry = work->entries[i];
        const struct report *report = &entry->received.report;
        if (!entry->time_unknown)
            continue;
        int64_t zero_ms = NO_TIME, time_ms;
        if (report->boot != 0 && !boot_find(work->db, entry->vehicle->id, report->boot, &zero_ms, work->err))
            return false;
        struct time_bounds bounds = bounds_of(work, entry);
        entry->time_unknown = zero_ms == NO_TIME || !time_from_boot(&bounds, report, zero_ms, &time_ms);
        set_time(entry, entry->time_unknown ? time_from_arrival(&bounds, report) : time_ms);
    }
    return true;
}

/* Retention would drop its day at once. */
static bool drop_expired(struct transaction *work)
{
    for (int i = 0; i < work->count; i++) {
        const struct received_report *received = work->reports[i];
        if (received->report.samples[0].time_ms / MS_PER_DAY <
            received->arrival_ms / MS_PER_DAY - work->batch->kept_days)
            reject(work->entries[i], OUTCOME_EXPIRED, "it is older than retention.reports_days");
    }
    return true;
}

static bool name_packs(struct transaction *work)
{
    for (int i = 0; i < work->count; i++) {
        const struct vehicle_state *vehicle = work->entries[i]->vehicle;
        struct report *report = &work->entries[i]->received.report;
        if (!*report->pack_id)
            STRING_COPY(report->pack_id, *vehicle->assigned_pack_id ? vehicle->assigned_pack_id : vehicle->id);
    }
    return true;
}

/* Within a stream the sequence decides, which no clock can upset. */
static bool is_backlog(const struct entry *entry, int64_t time_ms)
{
    const struct vehicle_state *vehicle = entry->vehicle;
    const struct report *report = &entry->received.report;
    if (vehicle->time_ms == NO_TIME)
        return false;
    if (report->stream == vehicle->stream)
        return report->sequence < vehicle->sequence;
    bool from_earlier_boot = entry->time_unknown && report->boot != 0;
    return from_earlier_boot || time_ms < vehicle->time_ms;
}

/* Lengthens the vehicle's run, or else notes the report in `runs`, along with the run that it breaks. */
static void record_sequence(struct entry *entry, struct db_table *runs)
{
    struct vehicle_state *vehicle = entry->vehicle;
    const struct report *report = &entry->received.report;
    if (entry_reaches_run(entry) && report->sequence == vehicle->sequence + 1)
        return;
    streams_add(runs, vehicle->id, report->stream, report->sequence, report->sequence);
    if (entry->is_backlog)
        return;
    if (vehicle->unbroken_from != 0)
        streams_add(runs, vehicle->id, vehicle->stream, vehicle->unbroken_from, vehicle->sequence);
    vehicle->unbroken_from = entry->is_highest ? report->sequence : 0;
}

static bool advance_vehicles(struct transaction *work)
{
    AUTO_TABLE struct db_table runs = {0};
    for (int i = 0; i < work->count; i++) {
        struct entry *entry = work->entries[i];
        struct vehicle_state *vehicle = entry->vehicle;
        const struct report *report = &entry->received.report;
        if (report_span_ms(report) > vehicle->longest_span_ms)
            vehicle->longest_span_ms = report_span_ms(report);
        if (report->bank_count > vehicle->max_banks)
            vehicle->max_banks = report->bank_count;

        int64_t time_ms = report_current_at_ms(&entry->received);
        entry->is_backlog = is_backlog(entry, time_ms);
        record_sequence(entry, &runs);
        if (entry->is_backlog)
            continue;
        vehicle->time_ms = time_ms;
        vehicle->stream = report->stream;
        vehicle->sequence = report->sequence;
        vehicle->latest = &entry->received;
        if (!isnan(report->lat))
            vehicle->latest_fix = &entry->received;
    }
    return streams_save(work->db, &runs, work->err);
}

static bool run_hooks(struct transaction *work, enum hook_stage stage)
{
    for (const struct ingest_hook *hook = work->batch->hooks; hook->run; hook++) {
        if (hook->stage == stage && !hook->run(work->db, work->entries, work->count, work->err))
            return false;
    }
    return true;
}

static bool run_early_hooks(struct transaction *work)
{
    return run_hooks(work, BEFORE_VEHICLES_SAVED);
}

static bool save_vehicles(struct transaction *work)
{
    return vehicle_states_save(work->db, work->batch->vehicles, work->batch->vehicle_count, work->err);
}

static bool write_reports(struct transaction *work)
{
    return reports_insert(work->db, &(struct report_set){work->reports, work->count}, work->err);
}

static bool run_late_hooks(struct transaction *work)
{
    return run_hooks(work, AFTER_VEHICLES_SAVED);
}

static bool (*const steps[])(struct transaction *work) = {
    lock_vehicles,            /* locks their rows */
    drop_duplicates,          /* before clock correction: a report that is sent again may well get another time */
    correct_clocks_by_report, /* and notes what that shows of each boot */
    correct_remaining_clocks, /* by their boots, or else their arrival */
    drop_expired,             /* by their true times */
    name_packs,               /* where the reports name none */
    advance_vehicles,         /* sets is_backlog, and notes the sequences as held */
    run_early_hooks,          /* of the features */
    save_vehicles,            /* all that the steps above have moved on */
    run_late_hooks,           /* likewise */
    write_reports,            /* with their true times */
};

bool batch_store(struct batch *batch, struct db *db, struct error *err)
{
    if (batch->vehicle_count == 0)
        return true;
    if (!db_ready(db, err) || !db_begin_keyed(db, err))
        return false;
    struct transaction work = {.batch = batch, .db = db, .err = err};
    bool worked = true;
    for (size_t i = 0; worked && i < COUNT_OF(steps); i++) {
        select_new(&work);
        worked = steps[i](&work);
    }
    return db_end(db, worked, err);
}

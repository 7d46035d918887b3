/* The transaction that stores a delivery. */
#include "server/boxes/box_store.h"

#include "common/base/memory.h"
#include "server/alerts/conditions.h"
#include "server/battery_types/battery_types.h"
#include "server/boxes/box_inbox.h"
#include "server/boxes/box_latest.h"
#include "server/boxes/devices.h"
#include "server/boxes/ignored_members.h"
#include "server/ingest/clock_correction.h"
#include "server/runtime/metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define IMPORT_OLDEST_MS INT64_C(946684800000) /* the year 2000 */

/* One enrolled vehicle's part of the delivery. */
struct share {
    int row;
    struct delivered_sample **items; /* by time */
    int count;
};

struct storing {
    struct box_delivery *delivery;
    struct db *db;
    struct error *err;

    struct delivered_sample **order; /* those that name a vehicle, by that and time */
    int count;
    db_rows *vehicles;
    struct share *shares;
    int share_count;

    struct settings settings;
    db_rows *types;
    struct battery_type type;
    struct db_table inbox, transitions;
    struct box_rows rows;
};

static void storing_free(struct storing *work)
{
    free(work->order);
    free(work->shares);
    db_rows_release(&work->vehicles);
    db_rows_release(&work->types);
    db_table_free(&work->inbox);
    db_table_free(&work->transitions);
    box_rows_free(&work->rows);
}

static int compare_by_vehicle(const void *left, const void *right)
{
    const struct delivered_sample *a = *(void *const *)left, *b = *(void *const *)right;
    int by_vehicle = strcmp(a->vehicle_id, b->vehicle_id);
    return by_vehicle != 0 ? by_vehicle : (a > b) - (a < b);
}

static int compare_by_time(const void *left, const void *right)
{
    const struct delivered_sample *a = *(void *const *)left, *b = *(void *const *)right;
    int by_sample = box_sample_compare(&a->sample, &b->sample);
    return by_sample != 0 ? by_sample : (a > b) - (a < b);
}

static bool lock_vehicles(struct storing *work)
{
    struct box_delivery *delivery = work->delivery;
    work->order = memory_new((size_t)delivery->count, sizeof(void *));
    work->shares = memory_new((size_t)delivery->count, sizeof *work->shares);
    for (int i = 0; i < delivery->count; i++) {
        if (*delivery->items[i].vehicle_id)
            work->order[work->count++] = &delivery->items[i];
    }
    qsort(work->order, (size_t)work->count, sizeof(void *), compare_by_vehicle);

    AUTO_TABLE struct db_table ids = {0};
    for (int i = 0; i < work->count; i++) {
        if (i > 0 && strcmp(work->order[i]->vehicle_id, work->order[i - 1]->vehicle_id) == 0)
            continue;
        db_table_add_row(&ids);
        db_table_put(&ids, "id", DB_TEXT(work->order[i]->vehicle_id));
    }
    return work->count == 0 || (work->vehicles = box_rows_lock(work->db, &ids, work->err)) != NULL;
}

/* `untimed_ms` rises, so that samples with no time of their own keep their order. */
static void set_time(const struct box_delivery *delivery, struct delivered_sample *item, int64_t *untimed_ms)
{
    struct box_sample *sample = &item->sample;
    if (sample->arrival_ms == 0)
        sample->arrival_ms = delivery->arrival_ms;
    sample->is_imported = delivery->is_import;
    int64_t *time_ms = &sample->values.time_ms;
    int days = delivery->kept_days > PLAUSIBLE_DAYS ? delivery->kept_days : PLAUSIBLE_DAYS;
    int64_t oldest_ms = delivery->is_import ? IMPORT_OLDEST_MS : sample->arrival_ms - days * MS_PER_DAY;
    bool is_plausible = *time_ms >= oldest_ms && *time_ms <= sample->arrival_ms + CLOCK_TOLERANCE_MS;
    if (!is_plausible && delivery->is_import) {
        delivered_sample_refuse(item, SAMPLE_INVALID, "time", "history needs a time, from the year 2000 until now");
    } else if (!is_plausible) {
        sample->wrong_time_ms = *time_ms;
        *time_ms = *untimed_ms = sample->arrival_ms > *untimed_ms ? sample->arrival_ms : *untimed_ms + 1;
    } else if (!delivery->is_import && *time_ms / MS_PER_DAY < sample->arrival_ms / MS_PER_DAY - delivery->kept_days) {
        delivered_sample_refuse(item, SAMPLE_EXPIRED, "time", "it is older than retention.reports_days");
    }
}

/* Keeps the samples that may be stored, in order. `row` is -1 for a vehicle that is not enrolled. */
static void admit(struct storing *work, int row, struct delivered_sample **items, int count)
{
    const struct box_delivery *delivery = work->delivery;
    struct share share = {.row = row, .items = items};
    int64_t untimed_ms = 0;
    for (int i = 0; i < count; i++) {
        struct delivered_sample *item = items[i];
        const char *field = *item->device_id ? "device_id" : "vehicle_id";
        if (item->outcome != SAMPLE_STORED)
            continue;
        if (row < 0)
            delivered_sample_refuse(item, SAMPLE_UNKNOWN_VEHICLE, field, "no such vehicle is enrolled");
        else if (!db_is_null(work->vehicles, row, "revoked_at"))
            delivered_sample_refuse(item, SAMPLE_REVOKED, field, "the vehicle is revoked");
        else if (db_bool(work->vehicles, row, "runs_agent") && !delivery->is_from_vehicles && !delivery->is_import)
            delivered_sample_refuse(item, SAMPLE_INVALID, field, "the vehicle runs the agent, which reports for it");
        else
            set_time(delivery, item, &untimed_ms);
        if (item->outcome == SAMPLE_STORED)
            items[share.count++] = item;
    }
    if (share.count == 0)
        return;
    qsort(items, (size_t)share.count, sizeof(void *), compare_by_time);
    work->shares[work->share_count++] = share;
}

static bool admit_all(struct storing *work)
{
    for (int first = 0, end = 0, row = 0; first < work->count; first = end) {
        const char *id = work->order[first]->vehicle_id;
        while (end < work->count && strcmp(work->order[end]->vehicle_id, id) == 0)
            end++;
        bool is_enrolled = row < db_row_count(work->vehicles) && strcmp(db_text(work->vehicles, row, "id"), id) == 0;
        admit(work, is_enrolled ? row++ : -1, work->order + first, end - first);
    }
    return true;
}

/* Duplicates */

static bool has_wrong_time(const struct box_sample *sample)
{
    return sample->wrong_time_ms != NO_TIME;
}

/* A sample that is later than all that is stored needs no search. One from a wrong clock is timed anew each time that
 * it is sent, and so is looked for in this hour and the last. */
static void add_spans(const struct storing *work, int place, struct db_table *spans)
{
    const struct share *share = &work->shares[place];
    const char *id = share->items[0]->vehicle_id;
    int64_t newest_ms = db_time(work->vehicles, share->row, "newest_sample");
    for (int first = 0, end = 0; first < share->count; first = end) {
        int64_t first_ms = share->items[first]->sample.values.time_ms, hour_ms = hour_start_ms(first_ms);
        bool any_wrong = false;
        for (; end < share->count && share->items[end]->sample.values.time_ms < hour_ms + MS_PER_HOUR; end++)
            any_wrong |= has_wrong_time(&share->items[end]->sample);
        if (any_wrong) {
            box_spans_add(spans, place, id, hour_ms - MS_PER_HOUR, hour_ms - 1);
            box_spans_add(spans, place, id, hour_ms, hour_ms + MS_PER_HOUR - 1);
        } else if (first_ms <= newest_ms) {
            box_spans_add(spans, place, id, first_ms, share->items[end - 1]->sample.values.time_ms);
        }
    }
}

/* Marks the samples from `first` on that repeat `held`. */
static void mark_repeats(const struct share *share, int first, const struct box_sample *held)
{
    if (has_wrong_time(held)) {
        for (int i = first; i < share->count; i++) {
            const struct box_sample *sample = &share->items[i]->sample;
            if (sample->wrong_time_ms == held->wrong_time_ms && share->items[i]->outcome == SAMPLE_STORED &&
                box_sample_compare_values(sample, held) == 0)
                share->items[i]->outcome = SAMPLE_DUPLICATE;
        }
        return;
    }
    for (int end = share->count; first < end;) {
        int middle = first + (end - first) / 2;
        if (box_sample_compare(&share->items[middle]->sample, held) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    for (; first < share->count && share->items[first]->outcome == SAMPLE_STORED &&
           box_sample_compare(&share->items[first]->sample, held) == 0;
         first++)
        share->items[first]->outcome = SAMPLE_DUPLICATE;
}

static bool drop_duplicates(struct storing *work)
{
    AUTO_TABLE struct db_table spans = {0};
    for (int place = 0; place < work->share_count; place++) {
        const struct share *share = &work->shares[place];
        add_spans(work, place, &spans);
        for (int i = 0; i < share->count - 1; i++) {
            if (share->items[i]->outcome == SAMPLE_STORED)
                mark_repeats(share, i + 1, &share->items[i]->sample);
        }
    }
    if (spans.row_count == 0)
        return true;
    AUTO_ROWS db_rows *runs = box_runs_find(work->db, &spans, work->err);
    AUTO_SAMPLES struct sample_list held = {0};
    for (int row = 0; runs && row < db_row_count(runs); row++) {
        held.count = 0;
        if (!sample_run_from_row(runs, row, &held, work->err))
            return false;
        for (int i = 0; i < held.count; i++)
            mark_repeats(&work->shares[db_integer(runs, row, "place")], 0, &held.items[i]);
    }
    return runs != NULL;
}

/* Moving each vehicle on */

/* One that a later sample has overtaken can still show danger, but no longer says whether the vehicle is ridden. */
static void judge_live(struct storing *work, struct box_row *box, const struct box_sample *sample, bool is_latest)
{
    if (sample->arrival_ms - sample->values.time_ms > ALERT_LATE_AFTER_S * MS_PER_SECOND)
        return;
    struct received_report received;
    received.arrival_ms = sample->arrival_ms;
    STRING_COPY(received.vehicle_id, box->id);
    box_sample_to_report(sample, &received.report);
    STRING_COPY(received.report.pack_id, box_pack_id(&box->known, box->id));
    battery_type_among(work->types, box->battery_type, &work->type);
    struct conditions conditions = {&work->settings, &work->type, box->active, "", &work->transitions};
    conditions_advance_live(&conditions, &received, box->estimated & ESTIMATED_SITUATION);
    uint64_t kept = is_latest ? 0 : CONDITION_BIT(CONDITION_RIDDEN);
    box_row_set_conditions(box, (conditions.active & ~kept) | (box->active & kept));
}

/* Returns whether it is the latest. */
static bool advance(struct storing *work, struct box_row *box, const struct box_sample *sample)
{
    int64_t time_ms = time_earlier(sample->values.time_ms, sample->arrival_ms);
    if (sample->values.time_ms > box->newest_ms)
        box->newest_ms = sample->values.time_ms;
    if (sample->bank_count > box->max_banks)
        box->max_banks = sample->bank_count;
    if (sample->is_imported)
        return false;
    if (time_ms < box->time_ms) {
        judge_live(work, box, sample, false);
        return false;
    }
    box->time_ms = time_ms;
    if (!isnan(sample->lat))
        box->position_ms = sample->values.time_ms;
    if (box_known_advance(&box->known, sample, box->id))
        box->estimated = 0;
    judge_live(work, box, sample, true);
    return true;
}

static bool take_share(struct storing *work, const struct share *share, struct sample_list *fresh)
{
    struct box_row box;
    struct report shown;
    box_row_read(work->vehicles, share->row, &box, &shown);
    bool has_latest = false;
    fresh->count = 0;
    for (int i = 0; i < share->count; i++) {
        struct box_sample *sample = &share->items[i]->sample;
        if (!sample->is_imported && sample->arrival_ms > box.last_seen_ms)
            box.last_seen_ms = sample->arrival_ms;
        work->delivery->duplicate_count += share->items[i]->outcome == SAMPLE_DUPLICATE;
        if (share->items[i]->outcome != SAMPLE_STORED)
            continue;
        STRING_COPY(sample->assigned_pack_id, box.assigned_pack_id);
        has_latest |= advance(work, &box, sample);
        sample_list_add(fresh, sample);
    }
    work->delivery->stored_count += fresh->count;
    box_inbox_add(&work->inbox, box.id, fresh->items, fresh->count);
    if (has_latest)
        return box_rows_add_latest(&work->rows, &box, work->err);
    box_rows_add_heard(&work->rows, &box);
    return true;
}

static bool write_samples(struct storing *work)
{
    if (work->share_count == 0)
        return true;
    if (!settings_load(work->db, &work->settings, work->err))
        return false;
    work->types = battery_types_all(work->db, work->err);
    AUTO_SAMPLES struct sample_list fresh = {0};
    for (int i = 0; work->types && i < work->share_count; i++) {
        if (!take_share(work, &work->shares[i], &fresh))
            return false;
    }
    return work->types && box_rows_save(work->db, &work->rows, work->err) &&
           alert_transitions_save(work->db, &work->transitions, work->err) &&
           box_inbox_save(work->db, &work->inbox, work->err);
}

static void count_stored(const struct box_delivery *delivery)
{
    int corrected = 0;
    for (int i = 0; i < delivery->count; i++)
        corrected += delivery->items[i].outcome == SAMPLE_STORED && has_wrong_time(&delivery->items[i].sample);
    metric_add(METRIC_SAMPLES_STORED, delivery->stored_count);
    metric_add(METRIC_CLOCKS_CORRECTED, corrected);
}

bool box_delivery_store(struct box_delivery *delivery, struct db *db, struct error *err)
{
    if (delivery->count == 0)
        return true;
    if (!db_ready(db, err) || !devices_resolve(db, delivery, err) || !db_begin_keyed(db, err))
        return false;
    SCOPED(storing_free) struct storing work = {.delivery = delivery, .db = db, .err = err, .inbox.for_copy = true};
    bool worked = lock_vehicles(&work) && admit_all(&work) && drop_duplicates(&work) &&
                  (delivery->is_trial || (write_samples(&work) && ignored_members_save(db, delivery, err)));
    if (!db_end(db, worked, err))
        return false;
    if (!delivery->is_trial)
        count_stored(delivery);
    return true;
}

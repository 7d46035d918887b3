#include "server/estimation/round.h"

#include "common/base/memory.h"
#include "server/battery_types/battery_types.h"
#include "server/boxes/box_inbox.h"
#include "server/estimation/cache.h"
#include "server/estimation/checkpoints.h"
#include "server/estimation/publishing.h"
#include "server/history/events.h"
#include "server/packs/bank_days.h"
#include "server/packs/pack_days.h"
#include "server/packs/packs.h"
#include "server/runtime/metrics.h"

#include <stdlib.h>
#include <string.h>

/* Rows in the order of their column "vehicle_id", which are read a vehicle at a time. */
struct grouped_rows {
    db_rows *rows;
    int first, end;
};

struct round {
    struct db *db;
    struct error *err;
    struct settings settings;
    db_rows *types, *boxes;
    struct grouped_rows waiting, reports;
    struct box_outcome *outcomes; /* one for each of `boxes` */
    struct results results;
    struct db_table taken, put_back; /* of the inbox */
};

static void round_free(struct round *round)
{
    db_rows_release(&round->types);
    db_rows_release(&round->boxes);
    db_rows_release(&round->waiting.rows);
    db_rows_release(&round->reports.rows);
    free(round->outcomes);
    results_free(&round->results);
    db_table_free(&round->taken);
    db_table_free(&round->put_back);
}

static void next_group(struct grouped_rows *group, const char *vehicle_id)
{
    group->first = group->end;
    while (group->rows && group->end < db_row_count(group->rows) &&
           strcmp(db_text(group->rows, group->end, "vehicle_id"), vehicle_id) == 0)
        group->end++;
}

static struct box_progress progress_from_row(const db_rows *rows, int row)
{
    return (struct box_progress){
        .until_ms = db_time(rows, row, "until"),
        .generation = db_integer(rows, row, "generation"),
        .checkpoint = db_integer(rows, row, "checkpoint"),
        .checkpoint_ms = db_time(rows, row, "checkpoint_time"),
        .since_checkpoint = (int)db_integer(rows, row, "since_checkpoint"),
        .report_ms = db_time(rows, row, "report_time"),
        .unchanged_before_ms = db_time(rows, row, "unchanged_before"),
        .unsettled_ms = db_time(rows, row, "unsettled_from"),
        .active = (uint64_t)db_integer(rows, row, "standing"),
    };
}

static bool is_same_type(const struct battery_type *a, const struct battery_type *b)
{
    size_t numbers = offsetof(struct battery_type, cell); /* they are all of four bytes, so there is no padding */
    return strcmp(a->id, b->id) == 0 &&
           memcmp((const char *)a + numbers, (const char *)b + numbers, sizeof *a - numbers) == 0;
}

/* Another server may have moved the box on since. Its samples can be replayed, but not past a checkpoint. */
static bool is_usable(const struct cached_tracker *cached, const struct box_progress *progress,
                      const struct battery_type *type)
{
    return cached->generation == progress->generation && progress->checkpoint != 0 &&
           cached->tracker.position >= progress->checkpoint && is_same_type(&cached->tracker.monitor.type, type);
}

/* Each box's reports from the one that its tracker has reached. */
static bool read_reports(struct round *round)
{
    AUTO_TABLE struct db_table starts = {0};
    struct battery_type type = {0};
    for (int row = 0; row < db_row_count(round->boxes); row++) {
        const char *id = db_text(round->boxes, row, "id");
        struct box_progress progress = progress_from_row(round->boxes, row);
        const struct cached_tracker *cached = cache_find_tracker(id);
        battery_type_among(round->types, db_text(round->boxes, row, "battery_type"), &type);
        round->outcomes[row].is_cached = is_usable(cached, &progress, &type);
        if (progress.since_checkpoint == 0)
            continue;
        db_table_add_row(&starts);
        db_table_put(&starts, "id", DB_TEXT(id));
        db_table_put(&starts, "since",
                     DB_TIME(round->outcomes[row].is_cached ? cached->report_ms : progress.checkpoint_ms));
        db_table_put(&starts, "until", DB_TIME(progress.report_ms));
        db_table_put(&starts, "checkpoint", DB_BIGINT(progress.checkpoint));
    }
    if (starts.row_count == 0)
        return true;
    round->reports.rows = db_table_query(
        round->db, round->err,
        "select r.* from {given}, lateral (select vehicle_id, time, received_at, sequence, clock_corrected, pack_id,"
        "  packed, as_sent from reports where vehicle_id = given.id and time between since and until"
        "  and sequence >= checkpoint and as_sent is not null offset 0) r order by vehicle_id, sequence",
        &starts);
    return round->reports.rows != NULL;
}

/* Of each box's runs, the first: those that start before PASS_SAMPLES are reached. "bound" is when the next starts. */
static bool read_inbox(struct round *round, struct db_table *ids)
{
    AUTO_TEXT struct text sql = {0};
    text_printf(
        &sql,
        "select i.* from {given}, lateral (select (select time from box_inbox where vehicle_id = given.id"
        "   and time > cut order by time limit 1) as bound from (select max(time) as cut from (select time,"
        "   sum(sample_count) over (order by time rows unbounded preceding) - sample_count as earlier"
        "   from (select time, sample_count from box_inbox where vehicle_id = given.id order by time limit %d) f"
        "  ) counted where earlier < %d) c offset 0) b,"
        " lateral (select vehicle_id, id, time, as_sent, bound from box_inbox where vehicle_id = given.id"
        "  and time < coalesce(bound, 'infinity') offset 0) i order by vehicle_id",
        PASS_SAMPLES, PASS_SAMPLES);
    round->waiting.rows = db_table_query(round->db, round->err, text_string(&sql), ids);
    return round->waiting.rows != NULL;
}

static bool read_all(struct round *round, struct db_table *ids)
{
    if (!settings_load(round->db, &round->settings, round->err))
        return false;
    round->types = battery_types_all(round->db, round->err);
    if (!round->types || !db_table_run(round->db, round->err,
                                       "insert into boxes (vehicle_id) select id from {given} where not exists"
                                       " (select from boxes where vehicle_id = id)",
                                       ids))
        return false;
    round->boxes = db_table_query(round->db, round->err,
                                  "select m.*, b.* from boxes b join box_models m on m.id = vehicle_id"
                                  " where vehicle_id = any($1::text[]) order by vehicle_id",
                                  ids);
    if (!round->boxes)
        return false;
    round->outcomes = memory_new((size_t)db_row_count(round->boxes) + 1, sizeof *round->outcomes);
    return read_inbox(round, ids) && read_reports(round);
}

/* Sets `*count` to those that can be run now. The rest of their runs would overtake others, and so go back. */
static bool take_waiting(struct round *round, const char *id, struct sample_list *samples, int *count)
{
    const struct grouped_rows *waiting = &round->waiting;
    for (int row = waiting->first; row < waiting->end; row++) {
        if (!sample_run_from_row(waiting->rows, row, samples, round->err))
            return false;
    }
    sample_list_sort(samples);
    int64_t bound_ms = db_time(waiting->rows, waiting->first, "bound");
    for (*count = samples->count; bound_ms != NO_TIME && samples->items[*count - 1].values.time_ms >= bound_ms;)
        --*count;
    for (int row = waiting->first; row < waiting->end; row++) {
        db_table_add_row(&round->taken);
        db_table_put(&round->taken, "vehicle_id", DB_TEXT(id));
        db_table_put(&round->taken, "time", DB_TIME(db_time(waiting->rows, row, "time")));
        db_table_put(&round->taken, "id", DB_BIGINT(db_integer(waiting->rows, row, "id")));
    }
    box_inbox_add(&round->put_back, id, samples->items + *count, samples->count - *count);
    return true;
}

static bool has_late_samples(const struct grouped_rows *waiting, int64_t until_ms)
{
    for (int row = waiting->first; row < waiting->end; row++) {
        if (db_time(waiting->rows, row, "time") <= until_ms)
            return true;
    }
    return false;
}

static bool restore(struct pass *pass, const char *id, const struct battery_type *type, json_object **memory)
{
    tracker_init(pass->tracker, id, type, pass->model);
    if (pass->progress->checkpoint == 0)
        return true;
    AUTO_ROWS db_rows *rows =
        db_query(pass->db, pass->err, "select * from box_checkpoints where vehicle_id = $1 and position = $2",
                 DB_TEXT(id), DB_BIGINT(pass->progress->checkpoint));
    return rows &&
           (db_row_count(rows) == 0 || checkpoint_restore(pass->db, rows, 0, type, pass->tracker, memory, pass->err));
}

static bool catch_up(struct pass *pass, const struct grouped_rows *reports, const json_object *memory)
{
    for (int row = reports->first; row < reports->end; row++) {
        if (pass->tracker->known.values.time_ms < pass->progress->until_ms ||
            db_integer(reports->rows, row, "sequence") > pass->tracker->position) {
            if (!tracker_replay(pass->tracker, reports->rows, row, INT64_MAX, memory, pass->err))
                return false;
        }
    }
    return reports->first == reports->end || pass_resume(pass, reports->rows, reports->end - 1);
}

static bool run_box(struct round *round, int row, struct battery_type *type)
{
    const char *id = db_text(round->boxes, row, "id");
    struct box_outcome *outcome = &round->outcomes[row];
    outcome->progress = progress_from_row(round->boxes, row);
    next_group(&round->waiting, id);
    next_group(&round->reports, id);
    struct cached_tracker *cached = cache_find_tracker(id);
    bool was_pushed_out = outcome->is_cached && cached->generation == 0;
    if (round->waiting.first == round->waiting.end || was_pushed_out ||
        has_late_samples(&round->waiting, outcome->progress.until_ms))
        return true;

    battery_type_among(round->types, db_text(round->boxes, row, "battery_type"), type);
    struct pass pass = {round->db,
                        round->err,
                        &round->results,
                        &round->settings,
                        .tracker = &cached->tracker,
                        .progress = &outcome->progress};
    pass.model = cache_find_model(round->db, db_text(round->boxes, row, "model_id"), type, round->err);
    AUTO_SAMPLES struct sample_list samples = {0};
    AUTO_JSON json_object *memory = NULL;
    int count;
    cached->generation = 0; /* until the transaction has committed */
    bool worked = pass.model && take_waiting(round, id, &samples, &count) &&
                  (outcome->is_cached || restore(&pass, id, type, &memory)) &&
                  catch_up(&pass, &round->reports, memory) && pass_run(&pass, samples.items, count);
    sample_list_free(&pass.sent);
    if (!worked)
        return false;
    outcome->sample_count = count;
    outcome->is_caught_up = db_is_null(round->waiting.rows, round->waiting.first, "bound");
    outcome->release = db_integer(round->boxes, row, "new_release");
    return outcome_take(outcome, &cached->tracker, round->err);
}

static bool save_results(struct round *round)
{
    struct db *db = round->db;
    struct error *err = round->err;
    struct results *results = &round->results;
    return db_table_run(db, err,
                        "delete from box_inbox i using {given}"
                        " where i.vehicle_id = given.vehicle_id and i.time = given.time and i.id = given.id",
                        &round->taken) &&
           box_inbox_save(db, &round->put_back, err) && report_rows_save(db, &results->reports, err) &&
           checkpoints_save(db, &results->checkpoints, err) && events_save(db, &results->events, err) &&
           db_table_run(db, err, "insert into box_transitions ({columns}) select * from {given}",
                        &results->transitions) &&
           pack_tallies_save(db, &results->tallies, err) && bank_samples_save(db, &results->bank_samples, err);
}

/* A box that has since taken over one of these packs did so on too little knowledge of it. */
static bool redo_later_stays(struct round *round)
{
    return db_table_run(round->db, round->err,
                        "update boxes b set redo_from = least(redo_from, arrived) from ("
                        "  select c.vehicle_id, min(c.time) as arrived from {given} join box_checkpoints c"
                        "  on c.pack_id = given.pack_id and c.time > since and c.vehicle_id <> given.vehicle_id"
                        "  where is_arrival group by c.vehicle_id) later where b.vehicle_id = later.vehicle_id",
                        &round->results.stays);
}

static bool run_all(struct round *round, struct db_table *ids)
{
    if (!read_all(round, ids))
        return false;
    struct battery_type type = {0};
    int count = db_row_count(round->boxes);
    for (int row = 0; row < count; row++) {
        if (!run_box(round, row, &type))
            return false;
    }
    return save_results(round) && outcomes_publish(round->db, round->outcomes, count, round->err) &&
           pack_sightings_save(round->db, &round->results.sightings, round->err) && redo_later_stays(round);
}

bool round_run(struct db *db, struct db_table *ids, struct error *err)
{
    SCOPED(round_free) struct round round = {.db = db, .err = err, .put_back.for_copy = true};
    results_init(&round.results);
    if (!db_begin_keyed(db, err) || !db_end(db, run_all(&round, ids), err))
        return false;
    for (int row = 0; row < db_row_count(round.boxes); row++) {
        const struct box_outcome *outcome = &round.outcomes[row];
        if (outcome->sample_count == 0)
            continue;
        metric_add(METRIC_BOX_SAMPLES_ESTIMATED, outcome->sample_count);
        struct cached_tracker *cached = cache_find_tracker(outcome->id);
        if (cached->tracker.position == outcome->position) {
            cached->generation = outcome->progress.generation;
            cached->report_ms = outcome->progress.report_ms;
        }
    }
    return true;
}

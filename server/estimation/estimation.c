/* Which boxes are due, and their rewinding. round.c does the rest. */
#include "server/estimation/estimation.h"

#include "common/base/logging.h"
#include "server/db/locks.h"
#include "server/estimation/pass.h"
#include "server/estimation/round.h"
#include "server/packs/pack_days.h"
#include "server/packs/tallying.h"
#include "server/runtime/metrics.h"

enum {
    /* Between two looks at the live boxes, history gets this long. */
    HISTORY_SHARE_MS = 1000,
    LONGEST_RUN_MS = 4000,
    RECENT_S = 600,
};

/* The days that a rewind touches lose their tallies, and what is left of them is counted again. */
static bool rewind_one(struct db *db, const char *vehicle_id, int64_t late_ms, struct db_table *tallies,
                       struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "select * from rewind_box($1, $2)", DB_TEXT(vehicle_id), DB_TIME(late_ms));
    struct report report;
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        if (!report_from_row(rows, row, &report))
            continue;
        report_shift(&report, db_time(rows, row, "first_at") - report.samples[0].time_ms);
        struct usage_interval interval =
            report.origin == ORIGIN_BOX ? box_report_interval(&report) : usage_interval_of(&report);
        pack_tallies_add(tallies, report.pack_id, vehicle_id, &interval);
    }
    return rows != NULL;
}

static bool rewind_late(struct db *db, const db_rows *due, int first, int end, struct error *err)
{
    AUTO_TABLE struct db_table tallies = {.for_copy = true};
    bool has_begun = false, worked = true;
    for (int row = first; worked && row < end; row++) {
        if (db_is_null(due, row, "late"))
            continue;
        if (!has_begun && !db_begin(db, err))
            return false;
        worked = (has_begun || lock_for_transaction(db, PACK_DAYS_JOB, err)) &&
                 rewind_one(db, db_text(due, row, "vehicle_id"), db_time(due, row, "late"), &tallies, err);
        has_begun = true;
        metric_add(METRIC_BOX_REWINDS, 1);
    }
    return !has_begun || db_end(db, worked && pack_tallies_save(db, &tallies, err), err);
}

/* Halving finds a box that cannot be estimated, and lets the others through. */
static bool estimate_some(struct db *db, const db_rows *due, int first, int end, struct error *err)
{
    static struct log_budget budget;
    AUTO_TABLE struct db_table ids = {0};
    for (int row = first; row < end; row++) {
        db_table_add_row(&ids);
        db_table_put(&ids, "id", DB_TEXT(db_text(due, row, "vehicle_id")));
    }
    db->failure = DB_BAD_DATA;
    if (round_run(db, &ids, err))
        return true;
    if (db->failure == DB_UNAVAILABLE)
        return false;
    if (end - first == 1) {
        metric_add(METRIC_JOB_FAILURES, 1);
        log_limited(&budget, "cannot estimate %s: %s", db_text(due, first, "vehicle_id"), err->message);
        return true;
    }
    int middle = first + (end - first) / 2;
    return estimate_some(db, due, first, middle, err) && estimate_some(db, due, middle, end, err);
}

/* Boxes with only recent samples come first, and of the others those that have waited longest. */
static db_rows *list_due(struct db *db, struct error *err)
{
    return db_query(db, err,
                    "select vehicle_id, least(redo_from + interval '1 ms', case when first <= until then first end)"
                    "  as late, coalesce(samples, 0) as samples, first > now() - $1 * interval '1 s' as is_live"
                    " from (select vehicle_id, min(time) as first, sum(sample_count) as samples from box_inbox"
                    "  group by vehicle_id) waiting full join boxes using (vehicle_id)"
                    " where first is not null or redo_from is not null"
                    " order by is_live desc nulls last, estimated_at nulls first, vehicle_id",
                    DB_INTEGER(RECENT_S));
}

/* Sets `*has_more` if it has left samples waiting. */
static bool sweep(struct db *db, bool *has_more, struct error *err)
{
    AUTO_ROWS db_rows *due = list_due(db, err);
    int64_t waiting = 0, history_ms = 0;
    for (int row = 0; due && row < db_row_count(due); row++)
        waiting += db_integer(due, row, "samples");
    metric_set(METRIC_BOX_SAMPLES_WAITING, waiting);

    *has_more = false;
    for (int first = 0, end = 0; due && first < db_row_count(due); first = end) {
        if (history_ms > HISTORY_SHARE_MS)
            return *has_more = true;
        for (int64_t samples = 0; end < db_row_count(due) && end - first < ROUND_MAX_BOXES && samples < ROUND_SAMPLES;
             end++) {
            int64_t own = db_is_null(due, end, "late") ? db_integer(due, end, "samples") : PASS_SAMPLES;
            samples += time_earlier(own, PASS_SAMPLES);
            *has_more |= own >= PASS_SAMPLES && !db_bool(due, end, "is_live");
        }
        int64_t start_ms = clock_monotonic_ms();
        if (!rewind_late(db, due, first, end, err) || !estimate_some(db, due, first, end, err))
            return false;
        history_ms += db_bool(due, first, "is_live") ? 0 : clock_monotonic_ms() - start_ms;
    }
    return due != NULL;
}

bool estimate_boxes(struct server *server, struct db *db, struct error *err)
{
    (void)server;
    int64_t end_ms = clock_monotonic_ms() + LONGEST_RUN_MS;
    for (bool has_more = true; has_more && clock_monotonic_ms() < end_ms;) {
        if (!sweep(db, &has_more, err))
            return false;
    }
    return true;
}

/* A box keeps its last checkpoint, and the beginning of a condition that has not ended. */
bool expire_checkpoints(struct server *server, struct db *db, struct error *err)
{
    struct db_value days = DB_INTEGER(server->config.reports_days);
    return db_run(db, err,
                  "delete from box_checkpoints c using boxes b where b.vehicle_id = c.vehicle_id"
                  " and c.time < current_date - $1 and c.position < b.checkpoint",
                  days) &&
           db_run(db, err,
                  "delete from box_transitions t where time < current_date - $1 and exists (select from box_transitions"
                  " where subject = t.subject and kind = t.kind and not stands and time >= t.time"
                  " and time < current_date - $1)",
                  days);
}

#include "server/estimation/publishing.h"

#include "server/ingest/vehicle_states.h"

#include <string.h>

struct publishing {
    struct box_rows rows;
    struct db_table marks, releases, unsettled;
};

static void publishing_free(struct publishing *work)
{
    box_rows_free(&work->rows);
    db_table_free(&work->marks);
    db_table_free(&work->releases);
    db_table_free(&work->unsettled);
}

bool outcome_take(struct box_outcome *outcome, const struct tracker *tracker, struct error *err)
{
    STRING_COPY(outcome->id, tracker->vehicle_id);
    outcome->position = tracker->position;
    outcome->fixed_ms = tracker->fixed_ms;
    outcome->known = tracker->known;

    struct report report;
    struct box_sample blank;
    box_sample_clear(&blank);
    blank.values.time_ms = 0;
    box_sample_to_report(&blank, &report);
    outcome->estimated = tracker_estimate(tracker, &report);
    if (outcome->estimated & ESTIMATED_RANGE && outcome->is_caught_up)
        report.range = monitor_range_curve(&tracker->monitor);
    AUTO_TEXT struct text packed = {.limit = OUTCOME_PACKED_MAX};
    if (!report_pack(&report, &packed, err))
        return false;
    outcome->packed_size = packed.length;
    memcpy(outcome->packed, text_string(&packed), packed.length);
    return true;
}

/* Later samples may have come meanwhile, and then only the estimates are news. */
static bool show(struct publishing *work, const struct box_outcome *outcome, struct box_row *box, struct error *err)
{
    const struct box_sample *known = &outcome->known;
    bool is_latest = known->values.time_ms == box->known.values.time_ms;
    if (is_latest && (box_sample_has_battery(known) || !box_sample_has_battery(&box->known))) {
        box->known = *known;
        box->position_ms = outcome->fixed_ms ? outcome->fixed_ms : NO_TIME;
    }
    uint64_t kept = is_latest || outcome->estimated & ESTIMATED_SITUATION ? 0 : CONDITION_BIT(CONDITION_RIDDEN);
    box_row_set_conditions(box, (outcome->progress.active & ~kept) | (box->active & kept));
    if (strcmp(box_pack_id(known, box->id), box_pack_id(&box->known, box->id)) == 0) {
        box->estimated = outcome->estimated;
        if (!report_unpack(outcome->packed, outcome->packed_size, box->shown, err))
            return false;
    }
    if (outcome->release != 0) {
        db_table_add_row(&work->releases);
        db_table_put(&work->releases, "id", DB_TEXT(box->id));
        db_table_set(&work->releases, "release", DB_BIGINT(outcome->release));
        db_table_set(&work->releases, "update_phase", DB_SMALLINT(UPDATE_RUNNING));
    }
    return box_rows_add_latest(&work->rows, box, err);
}

static void settle(struct publishing *work, struct box_outcome *outcome, const struct box_row *box)
{
    struct box_progress *progress = &outcome->progress;
    uint64_t alerting = CONDITION_BIT(CONDITION_WARM + 1) - 1;
    if (progress->unsettled_ms == NO_TIME && !(box->active & ~progress->active & alerting))
        return;
    db_table_add_row(&work->unsettled);
    db_table_put(&work->unsettled, "id", DB_TEXT(box->id));
    db_table_put(&work->unsettled, "since",
                 DB_TIME(progress->unsettled_ms == NO_TIME ? progress->until_ms : progress->unsettled_ms));
    db_table_put(&work->unsettled, "until", DB_TIME(progress->until_ms));
    progress->unsettled_ms = NO_TIME;
}

static bool publish(struct publishing *work, struct box_outcome *outcome, const db_rows *rows, int row,
                    struct error *err)
{
    struct box_row box;
    struct report shown;
    box_row_read(rows, row, &box, &shown);
    if (box.revoked)
        return true;
    if (!box.runs_agent)
        settle(work, outcome, &box);
    return box.runs_agent || box.time_ms == NO_TIME || outcome->known.is_imported || show(work, outcome, &box, err);
}

static void add_mark(struct db_table *marks, const struct box_outcome *outcome)
{
    const struct box_progress *progress = &outcome->progress;
    db_table_add_row(marks);
    db_table_put(marks, "id", DB_TEXT(outcome->id));
    db_table_set(marks, "until", DB_TIME(progress->until_ms));
    db_table_set(marks, "checkpoint", DB_BIGINT(progress->checkpoint));
    db_table_set(marks, "checkpoint_time", DB_TIME(progress->checkpoint_ms));
    db_table_set(marks, "since_checkpoint", DB_INTEGER(progress->since_checkpoint));
    db_table_set(marks, "report_time", DB_TIME(progress->report_ms));
    db_table_set(marks, "unsettled_from", DB_TIME(progress->unsettled_ms));
    db_table_set(marks, "standing", DB_BIGINT(progress->active));
}

bool outcomes_publish(struct db *db, struct box_outcome *outcomes, int count, struct error *err)
{
    AUTO_TABLE struct db_table ids = {0};
    for (int i = 0; i < count; i++) {
        if (outcomes[i].sample_count > 0 && outcomes[i].is_caught_up) {
            db_table_add_row(&ids);
            db_table_put(&ids, "id", DB_TEXT(outcomes[i].id));
        }
    }
    AUTO_ROWS db_rows *rows = ids.row_count > 0 ? box_rows_lock(db, &ids, err) : NULL;
    if (ids.row_count > 0 && !rows)
        return false;

    SCOPED(publishing_free) struct publishing work = {0};
    for (int i = 0, row = 0; i < count; i++) {
        if (outcomes[i].sample_count == 0)
            continue;
        if (outcomes[i].is_caught_up && !publish(&work, &outcomes[i], rows, row++, err))
            return false;
        add_mark(&work.marks, &outcomes[i]);
    }
    return box_rows_save(db, &work.rows, err) &&
           db_table_run(db, err, "update vehicles v set {assignments}" FROM_GIVEN, &work.releases) &&
           db_table_run(db, err, "select settle_box_alerts(id, since, until) from {given}", &work.unsettled) &&
           db_table_run(db, err,
                        "update boxes set {assignments}, estimated_at = now() from {given} where vehicle_id = id",
                        &work.marks);
}

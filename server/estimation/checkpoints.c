#include "server/estimation/checkpoints.h"

#include "common/base/logging.h"
#include "server/estimation/cache.h"
#include "server/ingest/sample_run.h"

#include <string.h>

void checkpoints_add(struct db_table *table, const struct tracker *tracker, const struct checkpoint_head *head)
{
    AUTO_JSON json_object *state = tracker_save(tracker);
    if (head->memory)
        json_set(state, "memory", json_object_get(head->memory));
    AUTO_TEXT struct text known = {0};
    sample_run_encode(&tracker->known, tracker->position == 0 ? 0 : 1, &known);
    db_table_add_row(table);
    db_table_put(table, "vehicle_id", DB_TEXT(tracker->vehicle_id));
    db_table_put(table, "position", DB_BIGINT(tracker_next_position(tracker, head->next)));
    db_table_put(table, "time", DB_TIME(head->next->values.time_ms));
    db_table_put(table, "pack_id", DB_TEXT(head->pack_id));
    db_table_put(table, "is_arrival", DB_BOOL(head->is_arrival));
    db_table_put(table, "standing", DB_BIGINT(head->active));
    db_table_put(table, "model_id", DB_TEXT(tracker->monitor.gauge.model->id));
    db_table_put(table, "as_sent", DB_BYTES(known.data, known.length));
    db_table_put(table, "state", DB_TEXT(json_text(state)));
}

bool checkpoints_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err,
                        "insert into box_checkpoints ({columns}) select * from {given}"
                        " on conflict (vehicle_id, position) do update set (pack_id, is_arrival, model_id, state) ="
                        " (excluded.pack_id, excluded.is_arrival, excluded.model_id, excluded.state)",
                        table);
}

static json_object *parse_column(const db_rows *rows, int row, const char *column, struct error *err)
{
    const char *text = db_text(rows, row, column);
    return json_parse(text, strlen(text), err);
}

bool checkpoint_restore(struct db *db, const db_rows *rows, int row, const struct battery_type *type,
                        struct tracker *tracker, json_object **memory, struct error *err)
{
    static struct log_budget budget;
    const char *vehicle_id = db_text(rows, row, "vehicle_id");
    const struct cell_model *model = cache_find_model(db, db_text(rows, row, "model_id"), type, err);
    AUTO_SAMPLES struct sample_list known = {0};
    if (!model || !sample_run_from_row(rows, row, &known, err))
        return false;
    tracker_init(tracker, vehicle_id, type, model);
    AUTO_JSON json_object *state = parse_column(rows, row, "state", err);
    if (!state || !tracker_restore(tracker, state, err)) {
        log_limited(&budget, "the estimates of %s start afresh: %s", vehicle_id, err->message);
        tracker_init(tracker, vehicle_id, type, model);
    }
    if (known.count > 0)
        tracker->known = known.items[0];
    *memory = json_object_get(json_object_object_get(state, "memory"));
    return true;
}

bool tracker_replay(struct tracker *tracker, const db_rows *reports, int row, int64_t until_ms,
                    const json_object *memory, struct error *err)
{
    AUTO_SAMPLES struct sample_list sent = {0};
    if (!sample_run_from_row(reports, row, &sent, err))
        return false;
    /* Only a report's first sample can share its time with the one before. */
    bool is_ahead = db_integer(reports, row, "sequence") > tracker->position;
    for (int i = 0; i < sent.count && sent.items[i].values.time_ms < until_ms; i++) {
        if (is_ahead || sent.items[i].values.time_ms > tracker->known.values.time_ms)
            tracker_step(tracker, &sent.items[i], memory, NULL);
    }
    return true;
}

/* The pack's last box may not yet have said that it has gone, so its state is worked out from that box's samples. */
static bool recall_from_boxes(struct db *db, const char *pack_id, const struct battery_type *type, int64_t time_ms,
                              json_object **memory, struct error *err)
{
    AUTO_ROWS db_rows *checkpoint =
        db_query(db, err,
                 "select c.* from box_checkpoints c join vehicles v on v.id = vehicle_id"
                 " where c.pack_id = $1 and c.time < $2 and battery_type = $3 order by c.time desc, vehicle_id limit 1",
                 DB_TEXT(pack_id), DB_TIME(time_ms), DB_TEXT(type->id));
    if (!checkpoint || db_row_count(checkpoint) == 0)
        return checkpoint != NULL;
    struct tracker tracker;
    AUTO_JSON json_object *earlier = NULL;
    if (!checkpoint_restore(db, checkpoint, 0, type, &tracker, &earlier, err))
        return false;
    AUTO_ROWS db_rows *reports = db_query(
        db, err,
        "select sequence, as_sent from reports where vehicle_id = $1 and time >= $2 and time < $3 and sequence >= $4"
        " and time < $2 + interval '1 day' and pack_id = $5 and as_sent is not null order by sequence",
        DB_TEXT(tracker.vehicle_id), DB_TIME(db_time(checkpoint, 0, "time")), DB_TIME(time_ms),
        DB_BIGINT(db_integer(checkpoint, 0, "position")), DB_TEXT(pack_id));
    for (int row = 0; reports && row < db_row_count(reports); row++) {
        if (!tracker_replay(&tracker, reports, row, time_ms, earlier, err))
            return false;
    }
    bool has_met_it = strcmp(tracker.monitor.pack_id, pack_id) == 0 && tracker.met_ms != 0;
    *memory = has_met_it ? tracker_pack_memory(&tracker) : json_object_get(earlier);
    return reports != NULL;
}

/* What a box has left in pack_memories may be from after this time, so only an agent's word is taken from there. */
bool pack_recall(struct db *db, const char *pack_id, const struct battery_type *type, int64_t time_ms,
                 json_object **memory, struct error *err)
{
    *memory = NULL;
    if (!recall_from_boxes(db, pack_id, type, time_ms, memory, err))
        return false;
    AUTO_ROWS db_rows *rows = db_query(
        db, err, "select message from pack_memories where pack_id = $1 and battery_type = $2 and watched_s > $3",
        DB_TEXT(pack_id), DB_TEXT(type->id),
        DB_BIGINT(json_object_get_int64(json_object_object_get(*memory, "watched_s"))));
    if (!rows || db_row_count(rows) == 0)
        return rows != NULL;
    struct error ignored;
    AUTO_JSON json_object *stored = parse_column(rows, 0, "message", &ignored);
    if (stored && !json_object_object_get(stored, "box_time_ms")) {
        json_object_put(*memory);
        *memory = json_object_get(stored);
    }
    return true;
}

bool pack_remember(struct db *db, const struct tracker *tracker, struct error *err)
{
    if (tracker->counted_ms == 0 || strcmp(tracker->monitor.pack_id, tracker->vehicle_id) == 0)
        return true;
    AUTO_JSON json_object *memory = tracker_pack_memory(tracker);
    return db_run(db, err,
                  "insert into pack_memories as m values ($1, $2, $3, $4) on conflict (pack_id) do update"
                  " set battery_type = $2, watched_s = $3, message = $4, updated_at = now() where m.watched_s < $3",
                  DB_TEXT(tracker->monitor.pack_id), DB_TEXT(tracker->monitor.type.id),
                  DB_BIGINT(tracker->watched_ms / MS_PER_SECOND), DB_TEXT(json_text(memory)));
}

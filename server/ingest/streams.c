#include "server/ingest/streams.h"

bool streams_look_up(struct db *db, const struct report_set *set, enum sequence_status *statuses, struct error *err)
{
    AUTO_TABLE struct db_table keys = {0};
    for (int i = 0; i < set->count; i++) {
        const struct report *report = &set->reports[i]->report;
        db_table_add_row(&keys);
        db_table_put(&keys, "vehicle_id", DB_TEXT(set->reports[i]->vehicle_id));
        db_table_put(&keys, "stream", DB_BIGINT(report->stream));
        db_table_put(&keys, "sequence", DB_BIGINT(report->sequence));
        db_table_put(&keys, "place", DB_INTEGER(i));
        statuses[i] = SEQUENCE_HIGHEST;
    }
    if (set->count == 0)
        return true;
    AUTO_ROWS db_rows *rows = db_table_query(db, err,
                                             "select place, held @> sequence as is_held"
                                             " from {given}"
                                             " join streams using (vehicle_id, stream) where upper(held) > sequence",
                                             &keys);
    for (int i = 0; rows && i < db_row_count(rows); i++)
        statuses[db_integer(rows, i, "place")] = db_bool(rows, i, "is_held") ? SEQUENCE_STORED : SEQUENCE_FILLS_GAP;
    return rows != NULL;
}

void streams_add(struct db_table *runs, const char *vehicle_id, uint64_t stream, uint64_t first, uint64_t last)
{
    db_table_add_row(runs);
    db_table_put(runs, "vehicle_id", DB_TEXT(vehicle_id));
    db_table_put(runs, "stream", DB_BIGINT(stream));
    db_table_put(runs, "first", DB_BIGINT(first));
    db_table_put(runs, "last", DB_BIGINT(last));
}

bool streams_save(struct db *db, struct db_table *runs, struct error *err)
{
    return db_table_run(db, err,
                        "insert into streams (vehicle_id, stream, held)"
                        " select vehicle_id, stream, range_agg(int8range(first, last, '[]'))"
                        " from {given} group by vehicle_id, stream"
                        " on conflict (vehicle_id, stream) do update set held = streams.held + excluded.held",
                        runs);
}

void boots_add(struct db_table *boots, const char *vehicle_id, uint32_t boot, int64_t zero_ms)
{
    db_table_add_row(boots);
    db_table_put(boots, "vehicle_id", DB_TEXT(vehicle_id));
    db_table_put(boots, "boot", DB_BIGINT(boot));
    db_table_put(boots, "zero_ms", DB_BIGINT(zero_ms));
}

bool boots_save(struct db *db, struct db_table *boots, struct error *err)
{
    return db_table_run(db, err, "insert into boots ({columns}) select * from {given} on conflict do nothing", boots);
}

bool boot_find(struct db *db, const char *vehicle_id, uint32_t boot, int64_t *zero_ms, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select zero_ms from boots where vehicle_id = $1 and boot = $2",
                                       DB_TEXT(vehicle_id), DB_BIGINT(boot));
    *zero_ms = rows && db_row_count(rows) > 0 ? db_integer(rows, 0, "zero_ms") : NO_TIME;
    return rows != NULL;
}

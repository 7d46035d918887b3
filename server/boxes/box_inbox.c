#include "server/boxes/box_inbox.h"

enum {
    PAGE_ROWS = 256
};

void box_inbox_add(struct db_table *inbox, const char *vehicle_id, const struct box_sample *samples, int count)
{
    AUTO_TEXT struct text run = {0};
    for (int first = 0, length; first < count; first += length) {
        length = sample_run_length(samples + first, count - first);
        text_clear(&run);
        sample_run_encode(samples + first, length, &run);
        db_table_add_row(inbox);
        db_table_put(inbox, "vehicle_id", DB_TEXT(vehicle_id));
        db_table_put(inbox, "time", DB_TIME(samples[first].values.time_ms));
        db_table_put(inbox, "until", DB_TIME(samples[first + length - 1].values.time_ms));
        db_table_put(inbox, "sample_count", DB_SMALLINT(length));
        db_table_put(inbox, "as_sent", DB_BYTES(run.data, run.length));
    }
}

bool box_inbox_save(struct db *db, struct db_table *inbox, struct error *err)
{
    return db_table_run(db, err, "copy box_inbox ({columns}) from stdin (format binary)", inbox);
}

void box_spans_add(struct db_table *spans, int place, const char *vehicle_id, int64_t first_ms, int64_t last_ms)
{
    db_table_add_row(spans);
    db_table_put(spans, "place", DB_INTEGER(place));
    db_table_put(spans, "vehicle_id", DB_TEXT(vehicle_id));
    db_table_put(spans, "hour", DB_TIME(hour_start_ms(first_ms)));
    db_table_put(spans, "first", DB_TIME(first_ms));
    db_table_put(spans, "last", DB_TIME(last_ms));
}

/* One statement, so that a run which is being moved is seen exactly once. */
db_rows *box_runs_find(struct db *db, struct db_table *spans, struct error *err)
{
    return db_table_query(db, err,
                          "select place, as_sent from {given}, lateral ("
                          " select as_sent from box_inbox where vehicle_id = given.vehicle_id"
                          "  and time between hour and last and until >= first"
                          " union all select as_sent from reports where vehicle_id = given.vehicle_id"
                          "  and time between hour and last and time + span_ms * interval '1 ms' >= first"
                          "  and as_sent is not null offset 0) runs order by place",
                          spans);
}

db_rows *box_inbox_list(struct db *db, const char *vehicle_id, int64_t from_ms, int64_t to_ms, const db_rows *before,
                        struct error *err)
{
    int last = before ? db_row_count(before) - 1 : 0;
    return db_query(db, err,
                    "select time, id, as_sent from box_inbox where vehicle_id = $1 and (time, id) > ($4, $5)"
                    " and until >= $2 and time < $3 order by time, id limit $6",
                    DB_TEXT(vehicle_id), DB_TIME(from_ms), DB_TIME(to_ms),
                    DB_TIME(before ? db_time(before, last, "time") : hour_start_ms(from_ms)),
                    DB_BIGINT(before ? db_integer(before, last, "id") : 0), DB_INTEGER(PAGE_ROWS));
}

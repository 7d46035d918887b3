#include "server/store/streams.h"

#define GIVEN                                                                                                          \
    "unnest($1::text[], $2::bigint[], $3::bigint[], $4::integer[]) as given(vehicle_id, stream, sequence, place)"

static void add_keys(const struct report_set *set, struct db_table *keys)
{
    for (int i = 0; i < set->count; i++) {
        const struct report *report = &set->reports[i]->report;
        if (report->stream != 0)
            db_table_add(keys, DB_TEXT(set->reports[i]->vehicle_id), DB_BIGINT(report->stream),
                         DB_BIGINT(report->sequence), DB_INTEGER(i));
    }
}

bool streams_find_held(struct db *db, const struct report_set *set, bool *held, struct error *err)
{
    AUTO_TABLE struct db_table keys = {0};
    add_keys(set, &keys);
    if (keys.row_count == 0)
        return true;
    AUTO_ROWS db_rows *rows = db_table_query(
        db, err, "select place from " GIVEN " join streams using (vehicle_id, stream) where held @> sequence", &keys);
    for (int i = 0; rows && i < db_row_count(rows); i++)
        held[db_integer(rows, i, "place")] = true;
    return rows != NULL;
}

bool streams_add(struct db *db, const struct report_set *set, struct error *err)
{
    AUTO_TABLE struct db_table keys = {0};
    add_keys(set, &keys);
    return db_table_run(db, err,
                        "insert into streams (vehicle_id, stream, held, held_count)"
                        " select vehicle_id, stream, range_agg(int8range(sequence, sequence + 1)), count(*)"
                        " from " GIVEN " group by vehicle_id, stream"
                        " on conflict (vehicle_id, stream) do update"
                        " set held = streams.held + excluded.held,"
                        "  held_count = streams.held_count + excluded.held_count",
                        &keys);
}

void boots_add(struct db_table *boots, const char *vehicle_id, uint32_t boot, int64_t zero_ms)
{
    db_table_add(boots, DB_TEXT(vehicle_id), DB_BIGINT(boot), DB_BIGINT(zero_ms));
}

bool boots_save(struct db *db, struct db_table *boots, struct error *err)
{
    return db_table_run(db, err,
                        "insert into boots (vehicle_id, boot, zero_ms)"
                        " select * from unnest($1::text[], $2::bigint[], $3::bigint[]) on conflict do nothing",
                        boots);
}

bool boot_find(struct db *db, const char *vehicle_id, uint32_t boot, int64_t *zero_ms, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select zero_ms from boots where vehicle_id = $1 and boot = $2",
                                       DB_TEXT(vehicle_id), DB_BIGINT(boot));
    *zero_ms = rows && db_row_count(rows) > 0 ? db_integer(rows, 0, "zero_ms") : NO_TIME;
    return rows != NULL;
}

#include "server/training/periods.h"

enum {
    MAX_BYTES = 64 << 20 /* of one period's reports */
};

/* The hour is for a clock that runs ahead. `limit 1` keeps the planner to one probe of the index for each period. */
db_rows *periods_list(struct db *db, const char *battery_type, float min_a, int max_vehicles, struct error *err)
{
    return db_query(db, err,
                    "select id as vehicle_id, until from (select id, time from vehicles"
                    "  where battery_type = $1 and revoked_at is null and time is not null"
                    "  order by hashtext(id) limit $3) v,"
                    " generate_series(0, $5 - 1) back,"
                    " lateral (select v.time + (1 - back * $4 * 24) * interval '1 hour' as until) period,"
                    " lateral (select from reports where vehicle_id = v.id and current_a > $2"
                    "  and time >= until - $4 * interval '24 hours' and time < until limit 1) ridden"
                    " order by row_number() over (partition by id order by hashtext(id || '/' || back)), hashtext(id)",
                    DB_TEXT(battery_type), DB_REAL(min_a), DB_INTEGER(max_vehicles), DB_INTEGER(PERIOD_DAYS),
                    DB_INTEGER(PERIODS_BACK));
}

db_rows *period_reports(struct db *db, const db_rows *periods, int row, size_t max_samples, struct error *err)
{
    return db_query(db, err,
                    "select pack_id, packed from (select stream, sequence, time, pack_id, packed,"
                    "  sum(sample_count) over made as samples, sum(length(packed)) over made as bytes from reports"
                    "  where vehicle_id = $1 and time >= $2 - $3 * interval '24 hours' and time < $2"
                    "  window made as (order by stream, sequence, time rows unbounded preceding)) r"
                    " where samples <= $4 and bytes <= $5 order by stream, sequence, time",
                    DB_TEXT(db_text(periods, row, "vehicle_id")), DB_TIME(db_time(periods, row, "until")),
                    DB_INTEGER(PERIOD_DAYS), DB_BIGINT(max_samples), DB_INTEGER(MAX_BYTES));
}

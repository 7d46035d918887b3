#include "server/swaps/swaps.h"

#include "server/rentals/fitness.h"

/* Takes $7 and $8 as well. A vehicle on a charger needs no swap, unless it is unsafe. */
#define NEEDS_SWAP "(unsafe or (stranded or trips < $7) and situation is distinct from $8)"
#define SWAP_VALUES(settings)                                                                                          \
    FITNESS_VALUES(settings), DB_REAL((settings)->swap_soon_trips), DB_SMALLINT(SITUATION_CHARGING)

/* Rows go by (rank, id), and a cursor is the two with a space between. The distance is the haversine formula's. */
db_rows *swaps_list(struct db *db, const struct swap_filter *filter, const struct paging *paging, struct error *err)
{
    return db_query(
        db, err,
        WITH_FITNESS
        " select id as vehicle_id, case when unsafe then 'unsafe' when stranded then 'now' else 'soon' end as urgency,"
        " floor(trips::real * 10::real) / 10 as trips_left, soc_pct, range_km, battery_type, pack_id, lat, lon,"
        " round(km * 1000) / 1000 as distance_km, rental_state, coalesce(last_seen > $9, false) as online, last_seen,"
        " rank || ' ' || id as cursor from fitness,"
        " lateral (select 2 * 6371 * asin(float8smaller(1, sqrt(sind((lat - $11) / 2) ^ 2"
        "  + cosd(lat) * cosd($11) * sind((lon - $12) / 2) ^ 2))) as km) away,"
        " lateral (select case when $14 then coalesce(km, 'infinity')"
        "  else case when unsafe then 0 when stranded then 1000 else 2000 end + least(trips, 999) end as rank) ranked"
        " where " NEEDS_SWAP " and ($10 is null or battery_type = $10) and ($13 is null or km <= $13)"
        " and ($2 is null or (rank, id) > (split_part($2, ' ', 1)::float8, split_part($2, ' ', 2)))"
        " order by rank, id limit $1",
        DB_PAGING(paging), SWAP_VALUES(&filter->settings), DB_TIME(filter->online_since_ms),
        DB_TEXT_OR_NULL(filter->battery_type), DB_DOUBLE(filter->lat), DB_DOUBLE(filter->lon),
        DB_DOUBLE(filter->within_km), DB_BOOL(filter->by_distance));
}

json_object *swap_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {"vehicle_id",   "urgency", "trips_left", "soc_pct", "range_km",
                                          "battery_type", "pack_id", "lat",        "lon",     "distance_km",
                                          "rental_state", "online",  "last_seen",  NULL};
    return db_json(rows, row, columns);
}

db_rows *work_count(struct db *db, const struct settings *settings, struct error *err)
{
    return db_query(
        db, err,
        WITH_FITNESS
        " select * from (select count(*) as swaps,"
        "  count(*) filter (where unsafe or stranded) as swaps_now from fitness where " NEEDS_SWAP ") swaps,"
        " (select count(*) filter (where severity = $1) as critical_alerts,"
        "  count(*) filter (where severity = $2) as warning_alerts,"
        "  count(*) filter (where acknowledged_at is null) as unacknowledged_alerts from open_alerts) alerts",
        DB_SMALLINT(SEVERITY_CRITICAL), DB_SMALLINT(SEVERITY_WARNING), SWAP_VALUES(settings));
}

json_object *work_json(const db_rows *rows)
{
    static const char *const columns[] = {"critical_alerts", "warning_alerts", "unacknowledged_alerts",
                                          "swaps",           "swaps_now",      NULL};
    return db_json(rows, 0, columns);
}

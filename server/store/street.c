#include "server/store/street.h"

#include "server/fleet/conditions.h"

/* The relation `fitness`: the vehicles, each with `unsafe`, `trips` and `stranded`. It takes $3 to $6. */
#define WITH_FITNESS                                                                                                   \
    "with fitness as (select v.*, trips, id in (select vehicle_id from open_alerts where severity = $5"                \
    "   and vehicle_id is not null) as unsafe, standing & $6 <> 0 or coalesce(trips < 1, false) as stranded"           \
    "  from vehicles v, lateral (select coalesce(range_km / $3, soc_pct / $4) as trips) judged"                        \
    "  where revoked_at is null and rental_state <> 'removed')"
#define FITNESS_VALUES(settings)                                                                                       \
    DB_REAL((settings)->typical_trip_km), DB_REAL((settings)->typical_trip_pct), DB_SMALLINT(SEVERITY_CRITICAL),       \
        DB_BIGINT(CONDITION_BIT(CONDITION_IMMOBILE))

/* Takes $7 and $8 as well. A vehicle on a charger needs no swap, unless it is unsafe. */
#define NEEDS_SWAP "(unsafe or (stranded or trips < $7) and situation is distinct from $8)"
#define SWAP_VALUES(settings)                                                                                          \
    FITNESS_VALUES(settings), DB_REAL((settings)->swap_soon_trips), DB_SMALLINT(SITUATION_CHARGING)

/* Of the battery type `t`, at $1 Wh a km. A cell's mean voltage lies about two thirds up its span. */
#define RATED_KM "t.series * t.parallel * t.capacity_ah * (t.min_v + 0.65 * (t.max_v - t.min_v)) / $1"

const char *const rental_state_names[] = {"available", "reserved", "rented", "disabled", "removed", NULL};

db_rows *rental_exchange(struct db *db, const char *vehicle_id, const char *state, struct error *err)
{
    if (!state)
        return db_query(db, err, "select rental_state as state from vehicles where id = $1", DB_TEXT(vehicle_id));
    return db_query(db, err,
                    "update vehicles set rental_state = $2, public_id = case"
                    "  when rental_state in ('rented', 'removed') then gen_random_uuid() else public_id end"
                    " where id = $1 returning rental_state as state",
                    DB_TEXT(vehicle_id), DB_TEXT(state));
}

db_rows *street_map(struct db *db, int64_t online_since_ms, struct error *err)
{
    return db_query(db, err,
                    "select id, lat, lon, soc_pct, severity, last_seen > $1 as online from vehicles left join"
                    " (select vehicle_id as id, max(severity) as severity from open_alerts group by 1) worst using (id)"
                    " where revoked_at is null and lat is not null",
                    DB_TIME(online_since_ms));
}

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

db_rows *street_count_work(struct db *db, const struct settings *settings, struct error *err)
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

json_object *street_work_json(const db_rows *rows)
{
    static const char *const columns[] = {"critical_alerts", "warning_alerts", "unacknowledged_alerts",
                                          "swaps",           "swaps_now",      NULL};
    return db_json(rows, 0, columns);
}

db_rows *street_public_vehicles(struct db *db, const struct settings *settings, struct error *err)
{
    return db_query(
        db, err,
        WITH_FITNESS
        " select public_id::text, battery_type, lat, lon, soc_pct, rental_state = 'reserved' as is_reserved,"
        " coalesce(range_km, soc_pct / 100 * " RATED_KM ") as range_km, unsafe or stranded"
        "  or rental_state = 'disabled' or last_seen < now() - $2 * interval '1 s' as is_disabled"
        " from fitness f join battery_types t on t.id = battery_type"
        " where rental_state <> 'rented' and standing & $7 = 0 and lat is not null and trips is not null"
        " order by f.public_id",
        DB_REAL(settings->gbfs_wh_per_km), DB_REAL(settings->alert_silent_s), FITNESS_VALUES(settings),
        DB_BIGINT(CONDITION_BIT(CONDITION_RIDDEN)));
}

db_rows *street_public_types(struct db *db, const struct settings *settings, struct error *err)
{
    return db_query(db, err,
                    "select t.id, greatest(" RATED_KM ", max(range_km)) as range_km from battery_types t"
                    " join vehicles on battery_type = t.id where revoked_at is null group by t.id order by t.id",
                    DB_REAL(settings->gbfs_wh_per_km));
}

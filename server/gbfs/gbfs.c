#include "server/gbfs/gbfs.h"

#include "server/rentals/fitness.h"

/* Of the battery type `t`, at $1 Wh a km. A cell's mean voltage lies about two thirds up its span. */
#define RATED_KM "t.series * t.parallel * t.capacity_ah * (t.min_v + 0.65 * (t.max_v - t.min_v)) / $1"

db_rows *gbfs_vehicles_list(struct db *db, const struct settings *settings, struct error *err)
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

db_rows *gbfs_types_list(struct db *db, const struct settings *settings, struct error *err)
{
    return db_query(db, err,
                    "select t.id, greatest(" RATED_KM ", max(range_km)) as range_km from battery_types t"
                    " join vehicles on battery_type = t.id where revoked_at is null group by t.id order by t.id",
                    DB_REAL(settings->gbfs_wh_per_km));
}

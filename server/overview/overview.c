#include "server/overview/overview.h"

#include "common/battery/situation.h"
#include "common/wire/soh_status.h"

bool fleet_summarise(struct db *db, int64_t online_since_ms, float low_charge_pct, struct fleet_summary *summary,
                     struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(
        db, err,
        "select count(*) as vehicles, count(*) filter (where last_seen > $1) as online,"
        " count(*) filter (where last_seen is null) as never_seen, count(*) filter (where simulated) as simulated,"
        " (select count(*) from vehicles where revoked_at is not null) as revoked,"
        " count(*) filter (where soc_pct < $2) as low_charge,"
        " count(*) filter (where situation = $3 and last_seen > $1) as charging,"
        " avg(soc_pct) as mean_soc_pct, avg(soh_pct) as mean_soh_pct,"
        " avg(soh_pct) filter (where soh_sigma_pct <= $4) as mean_known_soh_pct,"
        " avg(soh_sigma_pct) filter (where soh_sigma_pct <= $4 and soh_pct is not null) as mean_known_soh_sigma_pct,"
        " count(soh_pct) filter (where soh_sigma_pct <= $4) as soh_known,"
        " count(soh_pct) filter (where soh_sigma_pct > $4) as soh_learning,"
        " count(soh_pct) filter (where soh_sigma_pct is null) as soh_unverified,"
        " max(max_temp_c) filter (where last_seen > $1) as max_temp_c"
        " from vehicles where revoked_at is null",
        DB_TIME(online_since_ms), DB_REAL(low_charge_pct), DB_SMALLINT(SITUATION_CHARGING),
        DB_REAL(SOH_KNOWN_SIGMA_PCT));
    if (!rows)
        return false;
    *summary = (struct fleet_summary){
        .vehicles = db_integer(rows, 0, "vehicles"),
        .online = db_integer(rows, 0, "online"),
        .never_seen = db_integer(rows, 0, "never_seen"),
        .simulated = db_integer(rows, 0, "simulated"),
        .revoked = db_integer(rows, 0, "revoked"),
        .low_charge = db_integer(rows, 0, "low_charge"),
        .charging = db_integer(rows, 0, "charging"),
        .mean_soc_pct = db_double(rows, 0, "mean_soc_pct"),
        .mean_soh_pct = db_double(rows, 0, "mean_soh_pct"),
        .mean_known_soh_pct = db_double(rows, 0, "mean_known_soh_pct"),
        .mean_known_soh_sigma_pct = db_double(rows, 0, "mean_known_soh_sigma_pct"),
        .soh_known = db_integer(rows, 0, "soh_known"),
        .soh_learning = db_integer(rows, 0, "soh_learning"),
        .soh_unverified = db_integer(rows, 0, "soh_unverified"),
        .max_temp_c = db_double(rows, 0, "max_temp_c"),
    };
    return true;
}

db_rows *fleet_map(struct db *db, int64_t online_since_ms, struct error *err)
{
    return db_query(db, err,
                    "select id, lat, lon, soc_pct, severity, last_seen > $1 as online from vehicles left join"
                    " (select vehicle_id as id, max(severity) as severity from open_alerts group by 1) worst using (id)"
                    " where revoked_at is null and lat is not null",
                    DB_TIME(online_since_ms));
}

#include "server/store/certificates.h"

bool certificate_record(struct db *db, const char *vehicle_id, const char *battery_type, const char *serial,
                        int64_t expires_ms, struct error *err)
{
    return db_run(db, err,
                  "with vehicle as (insert into vehicles (id, battery_type) values ($1, $2)"
                  "  on conflict (id) do update set battery_type = $2, revoked_at = null returning id)"
                  " insert into certificates (vehicle_id, serial, expires_at) select id, $3, $4 from vehicle",
                  DB_TEXT(vehicle_id), DB_TEXT(battery_type), DB_TEXT(serial), DB_TIME(expires_ms));
}

bool certificates_revoke(struct db *db, const char *vehicle_id, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "with revoked as (update certificates set revoked_at = now()"
                 "  where vehicle_id = $1 and revoked_at is null)"
                 " update vehicles set revoked_at = coalesce(revoked_at, now()) where id = $1 returning id",
                 DB_TEXT(vehicle_id));
    *found = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

db_rows *certificates_revoked(struct db *db, struct error *err)
{
    return db_query(db, err, "select serial, revoked_at from certificates where revoked_at is not null");
}

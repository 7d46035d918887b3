#include "server/keys/certificates.h"

bool certificate_record(struct db *db, const char *vehicle_id, const char *battery_type, const char *serial,
                        int64_t expires_ms, struct error *err)
{
    return db_run(db, err,
                  "with vehicle as (insert into vehicles (id, battery_type) values ($1, $2)"
                  "  on conflict (id) do update set battery_type = $2, is_box = false, revoked_at = null returning id)"
                  " insert into certificates (vehicle_id, serial, expires_at) select id, $3, $4 from vehicle",
                  DB_TEXT(vehicle_id), DB_TEXT(battery_type), DB_TEXT(serial), DB_TIME(expires_ms));
}

bool certificate_note_shown(struct db *db, const char *vehicle_id, const char *serial, int64_t expires_ms,
                            bool *is_good, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into certificates (vehicle_id, serial, expires_at)"
                 " select id, $2, $3 from vehicles where id = $1 and revoked_at is null for share"
                 " on conflict (vehicle_id, serial) do update set on_trial = false returning revoked_at",
                 DB_TEXT(vehicle_id), DB_TEXT(serial), DB_TIME(expires_ms));
    *is_good = rows && db_row_count(rows) > 0 && db_is_null(rows, 0, "revoked_at");
    return rows != NULL;
}

bool certificate_record_renewal(struct db *db, const char *vehicle_id, const char *serial, int64_t expires_ms,
                                int max_per_day, bool *recorded, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into certificates (vehicle_id, serial, expires_at, on_trial) select $1, $2, $3, true"
                 " from certificates where vehicle_id = $1 and issued_at > now() - interval '1 day'"
                 " having count(*) < $4 returning serial",
                 DB_TEXT(vehicle_id), DB_TEXT(serial), DB_TIME(expires_ms), DB_INTEGER(max_per_day));
    *recorded = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

/* The vehicle goes first, so that the second statement sees any renewal that the first has waited for. */
bool certificates_revoke(struct db *db, const char *vehicle_id, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "update vehicles set revoked_at = coalesce(revoked_at, now()) where id = $1 returning id",
                 DB_TEXT(vehicle_id));
    *found = rows && db_row_count(rows) > 0;
    return rows &&
           db_run(db, err, "update certificates set revoked_at = now() where vehicle_id = $1 and revoked_at is null",
                  DB_TEXT(vehicle_id));
}

db_rows *certificates_revoked(struct db *db, struct error *err)
{
    return db_query(db, err, "select serial, revoked_at from certificates where revoked_at is not null");
}

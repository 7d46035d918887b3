/* The record of vehicles' certificates, and of which are revoked. */
#pragma once

#include "server/db/db.h"

/* Adds the vehicle, or gives it this type and takes it back into service, and records its new certificate. */
MUST_CHECK bool certificate_record(struct db *db, const char *vehicle_id, const char *battery_type, const char *serial,
                                   int64_t expires_ms, struct error *err);

/* The vehicle connects with this certificate, which is recorded if a restored database lacks it. It is good unless it
 * or the vehicle is revoked or the vehicle unknown. A revocation then waits for the end of the caller's transaction. */
MUST_CHECK bool certificate_note_shown(struct db *db, const char *vehicle_id, const char *serial, int64_t expires_ms,
                                       bool *is_good, struct error *err);

/* Records it as on trial, unless the vehicle has had `max_per_day` certificates within a day. */
MUST_CHECK bool certificate_record_renewal(struct db *db, const char *vehicle_id, const char *serial,
                                           int64_t expires_ms, int max_per_day, bool *recorded, struct error *err);

/* Marks the vehicle and all its certificates. Ingest stores nothing of it once this has committed. */
MUST_CHECK bool certificates_revoke(struct db *db, const char *vehicle_id, bool *found, struct error *err);

/* Every one that was ever revoked: "serial" and "revoked_at". */
db_rows *certificates_revoked(struct db *db, struct error *err);

/* The record of vehicles' certificates, and of which are revoked. */
#pragma once

#include "server/store/db.h"

/* Adds the vehicle, or gives it this type and takes it back into service, and records its new certificate. */
MUST_CHECK bool certificate_record(struct db *db, const char *vehicle_id, const char *battery_type, const char *serial,
                                   int64_t expires_ms, struct error *err);

/* Marks the vehicle and all its certificates. Ingest stores nothing of it once this has committed. */
MUST_CHECK bool certificates_revoke(struct db *db, const char *vehicle_id, bool *found, struct error *err);

/* Every one that was ever revoked: "serial" and "revoked_at". */
db_rows *certificates_revoked(struct db *db, struct error *err);

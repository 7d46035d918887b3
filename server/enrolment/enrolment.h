/* Letting vehicles in, and shutting them out. */
#pragma once

#include "server/db/db.h"
#include "server/keys/authority.h"

/* All that a vehicle needs. Starts zeroed. */
struct bundle {
    struct text config;           /* agent.conf */
    struct text authority;        /* ca.pem */
    struct credential credential; /* cert.pem and key.pem */
};

#define AUTO_BUNDLE SCOPED(bundle_free)
void bundle_free(struct bundle *bundle);

enum {
    BUNDLE_FILE_COUNT = 4
};

struct bundle_file {
    const char *name;
    const struct text *content;
    mode_t mode;
};

struct bundle_file bundle_file(const struct bundle *bundle, int place);

/* Leaves the directory's other files, such as a spool, alone. */
MUST_CHECK bool bundle_save(const struct bundle *bundle, const char *directory, struct error *err);

/* Adds the vehicle, or issues a known one a fresh bundle; its earlier certificates stay as they were, valid or revoked.
 * It opens no transaction, so that several can share the caller's. A bad id or an unknown type is DB_BAD_DATA, and the
 * error then starts with the field. */
MUST_CHECK bool enrol(struct db *db, const struct server_config *config, const struct authority *authority,
                      const char *vehicle_id, const char *battery_type_id, struct bundle *bundle, struct error *err);

/* The server refuses the vehicle's messages from now on, and the broker its next connection. */
MUST_CHECK bool revoke_vehicle(struct db *db, const struct server_config *config, const char *vehicle_id,
                               struct error *err);

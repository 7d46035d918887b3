/* The keys and files that the broker and the server need to trust each other and the vehicles. */
#pragma once

#include "server/db/db.h"
#include "server/keys/authority.h"

/* The broker knows a server as _server-N. No vehicle's id can start with an underscore. deploy/broker/acl has a block
 * for each. */
enum {
    SERVERS_MAX = 4
};

/* Makes whichever are missing of the authority, this server's certificate, and the broker's certificate and config.
 * Renews the access list and the revocation list. Says on standard error what it made. */
MUST_CHECK bool broker_setup(struct db *db, const struct server_config *config, int server_number, struct error *err);

/* Writes the revocation list into broker.directory and has the broker read it. Does nothing with no such directory. */
MUST_CHECK bool broker_update_revocations(struct db *db, const struct server_config *config, struct error *err);

enum own_certificate {
    OWN_SERVER,
    OWN_BROKER,
    OWN_AUTHORITY,
    OWN_CERTIFICATE_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const own_certificate_names[];

/* False if the config has no place for it. */
bool own_certificate_path(const struct server_config *config, enum own_certificate which, char path[PATH_SIZE]);

/* Gives it a full life again, under the same key, and has the broker read what concerns it. */
MUST_CHECK bool own_certificate_renew(struct db *db, const struct server_config *config, enum own_certificate which,
                                      struct error *err);

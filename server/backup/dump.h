/* The whole database as a file, by way of pg_dump and pg_restore, which must be on the PATH and no older than the
 * database. They put their own complaints on standard error. */
#pragma once

#include "server/db/db.h"

/* One consistent moment, while servers go on working. */
MUST_CHECK bool dump_write(const char *url, const char *path, struct error *err);

/* Fails unless the database has no table. */
MUST_CHECK bool dump_check_empty(const char *url, struct error *err);

/* All or nothing, and owned by the user who connects. */
MUST_CHECK bool dump_restore(const char *url, const char *path, struct error *err);

/* After a restore: gathers statistics, and moves alerts' ids past any that webhooks' receivers have seen since. */
MUST_CHECK bool dump_catch_up(struct db *db, struct error *err);

/* The database's format: the files of schema/migrations, each applied once, in the order of their names. */
#pragma once

#include "server/db/db.h"

/* Applies those that are due, all or none, and counts them. Several servers may call it at once. Refuses a database
 * that a later release has migrated. */
MUST_CHECK bool migrations_apply(struct db *db, int *applied_count, struct error *err);

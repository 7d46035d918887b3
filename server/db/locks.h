/* Named locks that every server on one database shares. */
#pragma once

#include "server/db/db.h"

/* Waits for the lock, and holds it until the transaction ends. */
MUST_CHECK bool lock_for_transaction(struct db *db, const char *name, struct error *err);

/* Takes the lock if it is free, and holds it until lock_release or until the connection ends. */
MUST_CHECK bool lock_try(struct db *db, const char *name, bool *taken, struct error *err);
void lock_release(struct db *db, const char *name);

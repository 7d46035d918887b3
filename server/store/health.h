/* Whether the database would take a report. */
#pragma once

#include "server/store/db.h"

/* A standby, or a database that was set read-only, is not. */
MUST_CHECK bool database_is_writable(struct db *db, bool *writable, struct error *err);

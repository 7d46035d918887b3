/* Letting go of old history, in steps that never hold up ingest for long. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

/* Rolls up and drops each day of reports that ended more than `kept_days` ago. */
MUST_CHECK bool retention_drop_reports(struct db *db, int kept_days, struct error *err);

/* Deletes older events, and what is known of older boots. */
MUST_CHECK bool retention_delete_events(struct db *db, int kept_days, struct error *err);

/* The job: both, for the periods in server.conf. */
MUST_CHECK bool apply_retention(struct server *server, struct db *db, struct error *err);

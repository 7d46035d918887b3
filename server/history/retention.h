/* Deleting old history, in steps that never hold up ingest for long.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     hours_between    0008  rolls reports up by the hour
 *     hours            0008  a view of the kept hours and the current ones
 *     drop_report_day  0001  keeps a day's hours, and drops its partition */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

/* Rolls up and drops each day of reports that ended more than `kept_days` ago. */
MUST_CHECK bool retention_drop_reports(struct db *db, int kept_days, struct error *err);

/* Deletes older events, and what is known of older boots. */
MUST_CHECK bool retention_delete_events(struct db *db, int kept_days, struct error *err);

/* The job: both, for the periods in server.conf. */
MUST_CHECK bool apply_retention(struct server *server, struct db *db, struct error *err);

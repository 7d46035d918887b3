/* The step of ingest that opens and closes alerts. It runs under the vehicles' locks and commits with their reports, so
 * each change is recorded once however many servers there are. A batch in which nothing changes writes nothing. */
#pragma once

#include "server/ingest/batch.h"

/* `entries` are the new ones, in the batch's order, with `is_backlog` set. */
MUST_CHECK bool alert_on_entries(struct db *db, struct entry *const *entries, int count, struct error *err);

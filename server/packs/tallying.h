/* Adds each new report to its pack's record. */
#pragma once

#include "server/ingest/batch.h"
#include "server/runtime/server.h"

/* The ingest hook. It moves each vehicle's open interval on, so it runs before their rows are saved. */
MUST_CHECK bool tally_entries(struct db *db, struct entry *const *entries, int count, struct error *err);

#define PACK_DAYS_JOB "pack days" /* and its lock */

/* The job that moves the tallies and the banks' samples into the packs' days. */
MUST_CHECK bool fold_pack_tallies(struct server *server, struct db *db, struct error *err);

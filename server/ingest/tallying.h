/* Adds each new report to its pack's record. */
#pragma once

#include "server/ingest/batch.h"

/* The entries are in the batch's order, and know whether they are backlog. The caller then saves their vehicles. */
MUST_CHECK bool tally_entries(struct db *db, struct entry *const *entries, int count, struct error *err);

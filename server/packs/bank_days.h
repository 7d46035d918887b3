/* Each bank's mean offset from its pack's median voltage, day by day: the drift that `suspect_bank` warns of. */
#pragma once

#include "server/ingest/batch.h"

/* The ingest hook. It takes one sample from about one report in ten minutes, and leaves the others alone. */
MUST_CHECK bool bank_days_note(struct db *db, struct entry *const *entries, int count, struct error *err);

/* Its two halves, for reports that the server makes. The table is `for_copy`. */
void bank_samples_add(struct db_table *table, const char *vehicle_id, const struct battery_type *type,
                      const struct report *report);
MUST_CHECK bool bank_samples_save(struct db *db, struct db_table *table, struct error *err);

/* Moves the samples into the days. */
MUST_CHECK bool bank_days_fold(struct db *db, struct error *err);

/* The most banks that any day of the pack has, or else its battery type's. */
MUST_CHECK bool bank_days_max_banks(struct db *db, const char *pack_id, int *bank_count, struct error *err);

/* Which sequences of each stream are held, and when each boot of a vehicle began. The caller holds the vehicles'
 * locks (vehicle_states.h). */
#pragma once

#include "server/store/db_table.h"
#include "server/store/reports.h"

/* Sets `held[i]` for each report that is stored already. */
MUST_CHECK bool streams_find_held(struct db *db, const struct report_set *set, bool *held, struct error *err);

/* No report in the set may be held yet, or be there twice. JSON samples are passed over. */
MUST_CHECK bool streams_add(struct db *db, const struct report_set *set, struct error *err);

/* Gathers the UTC at which a boot's monotonic clock read zero, for boots_save. The first word on a boot stands. */
void boots_add(struct db_table *boots, const char *vehicle_id, uint32_t boot, int64_t zero_ms);
MUST_CHECK bool boots_save(struct db *db, struct db_table *boots, struct error *err);

/* Gives NO_TIME for a boot that is not known. */
MUST_CHECK bool boot_find(struct db *db, const char *vehicle_id, uint32_t boot, int64_t *zero_ms, struct error *err);

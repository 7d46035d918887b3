/* Which sequences of each stream are held, and when each boot of a vehicle began. The caller holds the vehicles'
 * locks (vehicle_states.h). */
#pragma once

#include "server/db/db_table.h"
#include "server/ingest/reports.h"

enum sequence_status {
    SEQUENCE_HIGHEST, /* nothing as late of its stream is stored */
    SEQUENCE_FILLS_GAP,
    SEQUENCE_STORED,
};

/* Gives the status of each report's sequence. It leaves out the run in the vehicle's row (struct vehicle_state). */
MUST_CHECK bool streams_look_up(struct db *db, const struct report_set *set, enum sequence_status *statuses,
                                struct error *err);

/* Gathers sequences that are held, for streams_save. */
void streams_add(struct db_table *runs, const char *vehicle_id, uint64_t stream, uint64_t first, uint64_t last);
MUST_CHECK bool streams_save(struct db *db, struct db_table *runs, struct error *err);

/* Gathers the UTC at which a boot's monotonic clock read zero, for boots_save. The first value for a boot is kept. */
void boots_add(struct db_table *boots, const char *vehicle_id, uint32_t boot, int64_t zero_ms);
MUST_CHECK bool boots_save(struct db *db, struct db_table *boots, struct error *err);

/* Gives NO_TIME for a boot that is not known. */
MUST_CHECK bool boot_find(struct db *db, const char *vehicle_id, uint32_t boot, int64_t *zero_ms, struct error *err);

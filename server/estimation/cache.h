/* What the estimation job keeps between its rounds, all of which it can have again from the database: the models, and
 * the trackers of the boxes last seen. Restoring a tracker costs as much as a few hundred samples do. For one thread.
 */
#pragma once

#include "server/estimation/tracker.h"

enum {
    CACHE_MAX_TRACKERS = 1 << 15
};

struct cached_tracker {
    /* The tracker is as of some sample of this generation of its box (the table `boxes`), or with 0 of no use. */
    int64_t generation;
    int64_t report_ms; /* when the report that holds its last sample starts */
    uint64_t last_use;
    struct tracker tracker;
};

/* Never NULL: if the vehicle has none, it gets the place of one that has long been unused. It lasts until the next. */
struct cached_tracker *cache_find_tracker(const char *vehicle_id);

/* The model, or if that is damaged or does not suit the type, the chemistry's default. NULL if the database fails. */
const struct cell_model *cache_find_model(struct db *db, const char *id, const struct battery_type *type,
                                          struct error *err);

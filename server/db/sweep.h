/* Takes a job round the fleet a slice at a time, so that a pass stays short however large the fleet is. No index can
 * do that for it: what a job looks for depends on columns that ingest rewrites all the time. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db.h"

/* The slice is the ids above `after`, up to and including `until`. Starts zeroed but for its size. */
struct sweep {
    int size; /* in vehicles */
    char after[ID_SIZE], until[ID_SIZE];
};

/* A condition on a column of vehicle ids, for a statement whose first parameters are DB_SWEEP. Put it on one table
 * only: a planner that takes two slices for empty may compare every row of one with every row of the other. */
#define IN_SWEEP(column) "(" column " > $1 and " column " <= $2)"
#define DB_SWEEP(sweep) DB_TEXT((sweep)->after), DB_TEXT((sweep)->until)

/* Finds the end of the slice. Call it at the start of each pass. */
MUST_CHECK bool sweep_measure(struct db *db, struct sweep *sweep, struct error *err);

/* Says that the slice is dealt with. The last is followed by the first. */
void sweep_move_on(struct sweep *sweep);

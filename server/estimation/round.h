/* One transaction, that moves some boxes on by a pass each. It locks their vehicles only at its end, so ingest never
 * waits for the monitor. */
#pragma once

#include "server/db/db_table.h"

enum {
    PASS_SAMPLES = 4096,   /* a box with more waiting takes several rounds */
    ROUND_SAMPLES = 32768, /* about */
    ROUND_MAX_BOXES = 256,
};

/* `ids` has that one column. A box that needs rewinding is left as it is. */
MUST_CHECK bool round_run(struct db *db, struct db_table *ids, struct error *err);

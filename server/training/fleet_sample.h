/* Reads a bounded, well-spread sample of a battery type's stored rides. */
#pragma once

#include "server/db/db.h"
#include "server/training/dataset.h"

enum {
    FLEET_SAMPLE_MAX_SAMPLES = 1500 * 1000,
    FLEET_SAMPLE_MAX_VEHICLES = 300,
};

/* Adds a log for each run (see run_cutter.h), named for its vehicle. No transaction stays open. */
MUST_CHECK bool fleet_sample_read(struct db *db, const struct battery_type *type, struct dataset *data,
                                  struct error *err);

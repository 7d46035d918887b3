/* The gate's trial of health. A gauge that knows nothing of the pack sees only the first part of a discharge, as in a
 * rental fleet, and is set against the capacity that the whole of it showed. */
#pragma once

#include "common/battery/model.h"
#include "server/training/dataset.h"

enum contender {
    CANDIDATE,
    INCUMBENT,
    CONTENDER_COUNT,
};

struct health_trial {
    size_t discharges; /* 0 if none went deep enough to show a capacity; the errors are then NAN */
    bool measured;     /* they ran to empty. If not, the reference is the built-in curve's reading of the whole. */
    float errors_pct[CONTENDER_COUNT]; /* mean absolute, of the rated capacity */
};

struct health_trial gate_try_health(const struct dataset *held_out,
                                    const struct cell_model *const models[CONTENDER_COUNT]);

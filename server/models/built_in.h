/* Where each built-in model comes from, and how far out it was on measured cells of another make.
 * test_built_in_models.py and test_retirement.py measure the figures, and fail if they are no longer true. */
#pragma once

#include "common/battery/battery_type.h"

struct built_in_model {
    const char *cell_make; /* NULL if it was fitted on no measured cell */

    /* Mean errors in points, rounded up; NAN where no other make has been measured. */
    float other_make_soc_error_pct; /* when switched on in mid-ride */
    float other_make_soh_error_pct; /* of the worst cell, over a life with no discharge to empty */
};

extern const struct built_in_model built_in_models[CHEMISTRY_COUNT];

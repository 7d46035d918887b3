/* The discharges in a dataset, as a vehicle's gauge would record them. */
#pragma once

#include "common/battery/curve_match.h"
#include "server/training/dataset.h"

struct logged_discharge {
    struct discharge record;
    const struct dataset_log *log;
    size_t first_row, row_count;
};

struct discharges {
    struct logged_discharge *all;
    size_t count;
};

#define AUTO_DISCHARGES SCOPED(discharges_free)

/* Those of a quarter of the rating or more, with the losses of `model`. */
struct discharges discharges_find(const struct dataset *data, const struct cell_model *model);
void discharges_free(struct discharges *discharges);

struct known_discharge {
    const struct logged_discharge *discharge;
    struct log_capacity capacity;
};

/* Each of these fills `known`, which has room for all, from the least capacity up, and returns how many. The first
 * gives those that ran to empty. The second gives the deepest, at the capacity that the built-in model reads. */
size_t discharges_measured(const struct discharges *discharges, struct known_discharge *known);
size_t discharges_estimated(const struct discharges *discharges, const struct cell_rating *rating,
                            struct known_discharge *known);

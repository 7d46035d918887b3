/* What a model knows of how its cell's discharge curve shows capacity. It is learned from discharges whose capacity
 * is known (server/training/train_ageing.c). Zeroed, it says that nothing was learned, and the OCV curve stands alone.
 */
#pragma once

#include "common/battery/field.h"

enum {
    AGEING_POINTS = 41
};

/* The tables are evenly spaced over the share of the capacity that has been drawn, from 0 to 1. */
struct ageing {
    float capacity;               /* of the mean cell that was fitted, in rated capacities; 0 if there was none */
    float best_capacity;          /* of the least worn ones */
    float capacity_sigma;         /* how well those capacities were known, as a share */
    float curve_v[AGEING_POINTS]; /* by how much the mean cell's discharge curve lies above the OCV curve */
    float wear_v[AGEING_POINTS];  /* and how that changes with the logarithm of the capacity */
};

extern const struct field ageing_fields[];

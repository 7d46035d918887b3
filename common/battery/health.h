/* Capacity, for the methods that do not track it: the charge counted between a full cell and an empty one. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/model.h"

struct health {
    float capacity;            /* in a standard test, in rated capacities */
    float resistance_ratio;    /* to the model's */
    struct charge_count drawn; /* since the cell was full; NAN if that is not known */
};

extern const struct field health_fields[];

void health_init(struct health *health, const struct cell_model *model);

/* Takes the method's own figures where it gives them. */
void health_step(struct health *health, const struct cell_model *model, const struct cell_sample *sample,
                 const struct cell_estimate *estimate);

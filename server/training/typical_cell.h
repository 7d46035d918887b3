/* A textbook cell of each chemistry. A fit starts from it, and keeps to it wherever the logs are silent. */
#pragma once

#include "common/battery/ecm.h"

struct typical_cell {
    struct ecm ecm;
    float resistance;        /* to a load that lasts for minutes, at room temperature */
    float linear_resistance; /* the part of that which stays under a heavy load */
    float near_full_v;       /* a cell that rests above this is within a few per cent of full */
};

void typical_cell_init(struct typical_cell *cell, const struct cell_rating *rating);
void typical_cell_scale_resistance(struct typical_cell *cell, float ratio);

/* Multiplies all that grows with the cell's resistance. */
void ecm_scale_losses(struct ecm *ecm, float ratio);

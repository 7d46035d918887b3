/* The learned behaviour of one type of cell, in the units of cell.h. It never holds a protection limit.
 * common/wire/model_file.h reads and writes it. */
#pragma once

#include "common/battery/ageing.h"
#include "common/battery/ann.h"
#include "common/battery/battery_type.h"
#include "common/battery/ecm.h"
#include "common/battery/fnn_cmac.h"
#include "common/battery/fuel_gauge.h"
#include "common/battery/ocv_curve.h"

#include <stdbool.h>

struct cell_model {
    char id[ID_SIZE];
    struct cell_rating rating; /* of the cell that it was fitted for */
    struct ocv_curve curve;
    struct fuel_gauge_weights fuel_gauge;
    struct ann_weights ann, ann_situated;
    struct fnn_cmac_weights fnn_cmac;
    struct ecm ecm;
    struct ageing ageing;
};

/* Each is one member of the model, and one object in its file. */
extern const struct field_group model_parts[];

/* Whether it is a built-in model, or was fitted for a cell of other ratings. */
bool cell_model_is_borrowed(const struct cell_model *model, const struct cell_rating *cell);

/* Whether it can stand for a cell of this rating: the capacity may differ, but not the range of voltage. */
bool cell_model_suits(const struct cell_model *model, const struct cell_rating *cell);

/* The methods of estimation, behind one interface. Only the gauge and the trainers call them.
 *
 * To add one: its weights go in `struct cell_model`, its state in `union method_state`, a row in `methods`, and its
 * trainer in server/training/training.c. The model file and the saved state follow from its tables of fields. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/fused.h"
#include "common/battery/model.h"

enum method_id {
    METHOD_COUNTING,
    METHOD_FUEL_GAUGE,
    METHOD_ANN,
    METHOD_ANN_SITUATED,
    METHOD_FNN_CMAC,
    METHOD_FUSED,
    METHOD_COUNT,
};

#define METHOD_DEFAULT METHOD_FUSED

/* In the enum's order, then NULL. */
extern const char *const method_names[METHOD_COUNT + 1];

union method_state {
    struct coulomb_counting counting;
    struct fuel_gauge fuel_gauge;
    struct fnn_cmac fnn_cmac;
    struct fused fused;
};

struct method {
    /* Sets up a zeroed state from a first sample, which is then also given to `step`. */
    void (*start)(union method_state *state, const struct cell_model *model, const struct cell_sample *sample);

    /* `estimate` comes filled with NAN. The model may differ from the last step's. */
    void (*step)(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                 struct cell_estimate *estimate);

    const struct field *state_fields; /* what is saved with the pack */
};

extern const struct method *const methods[METHOD_COUNT];

/* What the files of the `fused` method share. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/fused.h"
#include "common/battery/kalman.h"
#include "common/battery/model.h"

/* What the filter assumes of a pack and a sensor that it has never seen, as standard deviations. */
#define UNKNOWN_LOG_SPAN 0.1f
#define UNKNOWN_OFFSET 0.02f
#define UNKNOWN_RESISTANCE_RATIO 0.3f
#define UNKNOWN_CURVE_LEVEL_V 0.004f
#define UNKNOWN_CURVE_SHAPE_V 0.008f

#define CHARGING_RATE (-0.05f)
#define SETTLED_AFTER_S (6 * SECONDS_PER_HOUR)
#define LOST_DEPTH 0.2f /* a count that may be this far out is worth less than a look at the voltage */

static inline struct kalman fused_filter(struct fused *fused)
{
    return (struct kalman){FUSED_STATE_COUNT, fused->mean, (float *)fused->covariance};
}

static inline struct ecm_load fused_load(const struct fused *fused, const struct cell_model *model,
                                         const struct load_history *history, float temp_c)
{
    struct ecm_load load = ecm_load_of(&model->ecm, history, temp_c, fused->mean[FUSED_RESISTANCE_RATIO]);
    load.log_span = fused->mean[FUSED_LOG_SPAN];
    return load;
}

/* The size of the model's misses that last, here and now. */
float fused_model_error_v(const struct fused *fused, const struct cell_model *model, float temp_c);

/* The usual size of one of the four errors of the model, here and now. */
float fused_error_sigma(const struct fused *fused, const struct cell_model *model, float temp_c,
                        enum fused_state error);

void fused_forget_cell(struct fused *fused, const struct cell_model *model);
void fused_forget_errors(struct fused *fused, const struct cell_model *model, float temp_c);

/* Forgets the charge and the load so far. A full cell is known at once; any other starts a search. */
void fused_restart(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample, float rate);

/* Takes a sample in place of the filter, while `search.left_s` is above zero. */
void fused_search_step(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample);

/* Gives the voltage expected, then takes in the sample's. Unless the charge was `counted` up to it, starts afresh. */
float fused_correct(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample,
                    bool counted);

/* Fills in all but the predicted voltage. */
void fused_conclude(const struct fused *fused, const struct cell_model *model, bool borrowed_model,
                    struct cell_estimate *estimate);

#include "common/battery/model.h"

#include <math.h>
#include <string.h>

const struct field_group model_parts[] = {
    {"curve", offsetof(struct cell_model, curve), ocv_curve_fields},
    {"fuel_gauge", offsetof(struct cell_model, fuel_gauge), fuel_gauge_weight_fields},
    {"ann", offsetof(struct cell_model, ann), ann_plain_weight_fields},
    {"ann_situated", offsetof(struct cell_model, ann_situated), ann_situated_weight_fields},
    {"fnn_cmac", offsetof(struct cell_model, fnn_cmac), fnn_cmac_weight_fields},
    {"response", offsetof(struct cell_model, ecm), ecm_fields},
    {"ageing", offsetof(struct cell_model, ageing), ageing_fields},
    {0},
};

bool cell_model_is_borrowed(const struct cell_model *model, const struct cell_rating *cell)
{
    static const char built_in[] = "default-";
    return memcmp(model->id, built_in, sizeof built_in - 1) == 0 || model->rating.chemistry != cell->chemistry ||
           fabsf(model->rating.capacity_ah / cell->capacity_ah - 1) > 0.01f;
}

bool cell_model_suits(const struct cell_model *model, const struct cell_rating *cell)
{
    /* NMC and NCA share a range; LFP is 14 % below them. */
    return fabsf(model->rating.max_v - cell->max_v) < 0.08f * cell->max_v || model->rating.chemistry == cell->chemistry;
}

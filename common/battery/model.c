#include "common/battery/model.h"

#include <math.h>
#include <string.h>

/* Makers rate like cells to different cut-offs, so an OCV curve may lie this share outside its rating. */
#define VOLTAGE_LEEWAY 0.15f

const struct field_group model_parts[] = {
    {"curve", offsetof(struct cell_model, curve), ocv_curve_fields},
    {"fuel_gauge", offsetof(struct cell_model, fuel_gauge), fuel_gauge_weight_fields},
    {"ann", offsetof(struct cell_model, ann), ann_plain_weight_fields},
    {"ann_situated", offsetof(struct cell_model, ann_situated), ann_situated_weight_fields},
    {"fnn_cmac", offsetof(struct cell_model, fnn_cmac), fnn_cmac_weight_fields},
    {"response", offsetof(struct cell_model, ecm), ecm_fields},
    {0},
};

const char *cell_model_problem(const struct cell_model *model)
{
    const float *voltage_v = model->curve.voltage_v;
    for (int point = 1; point < OCV_CURVE_POINTS; point++) {
        if (!(voltage_v[point] < voltage_v[point - 1]))
            return "curve: voltage_v: must fall from each point to the next";
    }
    if (voltage_v[0] > model->rating.max_v * (1 + VOLTAGE_LEEWAY) ||
        voltage_v[OCV_CURVE_POINTS - 1] < model->rating.min_v * (1 - VOLTAGE_LEEWAY))
        return "curve: voltage_v: lies far outside the rating's min_v and max_v";
    return cell_rating_problem(&model->rating);
}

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

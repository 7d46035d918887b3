/* The energy to be had from a cell before its voltage first touches cut-off: the load's peaks decide where that is,
 * and its mean how much is lost on the way. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/model.h"

/* A kind of load. A vehicle draws power, so these are rates times volts, one for each lag of ecm.h. */
struct load_shape {
    float peak[LAG_COUNT];    /* at the worst moment */
    float typical[LAG_COUNT]; /* as the average unit of charge meets them */
};

/* Peaks that last for some seconds. */
struct load_shape load_shape_of(float mean_power, float peak_power);

/* Learns the load while the vehicle is in use. */
struct load_forecast {
    float peak[LAG_COUNT];
    float peak_age_s; /* of use, since a moment came close to it */
    float weight;     /* from 0 to 1: how much of the means' memory is filled */
    float mean_power;
    float mean_products[LAG_COUNT]; /* of the power and each lag */
};

extern const struct field load_forecast_fields[];

/* Starts from the load that the model was fitted on. */
void load_forecast_init(struct load_forecast *forecast, const struct cell_model *model);
void load_forecast_step(struct load_forecast *forecast, const struct load_history *history, float voltage_v,
                        float dt_s);
struct load_shape load_forecast_shape(const struct load_forecast *forecast);

/* A cell as it is now. */
struct cell_condition {
    float position;
    float temp_c;
    float resistance_ratio;
    float min_v;
};

/* Where the peaks would first touch cut-off, from `from` on. */
float cut_off_position(const struct ecm *ecm, const struct cell_condition *cell, const struct load_shape *load,
                       float from);

/* In spans times volts, from the cell's position to `end`. */
float energy_until(const struct ecm *ecm, const struct cell_condition *cell, const struct load_shape *load, float end);

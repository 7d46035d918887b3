/* The record of one discharge, over any number of rides and rests: voltage against the charge drawn, and the capacity
 * if it ran to empty. It has its own count, and owes nothing to any method's idea of the charge or the capacity. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/coulomb_counting.h"
#include "common/battery/model.h"

enum {
    DISCHARGE_BINS = 40
};

#define DISCHARGE_BIN_DEPTH (1.0f / 32)
#define DISCHARGE_TOP_DOUBT 0.4f        /* the error of taking a cell for full, as a share of `top` */
#define DISCHARGE_MAX_START_SIGMA 0.08f /* beyond this, as on the flat of a curve, a record shows nothing */

/* Means over the samples in one bin of charge. */
struct discharge_bin {
    float weight; /* 0 if there were none */
    float drawn;
    float voltage_v; /* with the loss that the model expects added back */
    float loss_v;    /* that loss */
};

struct discharge {
    float start, start_sigma; /* the share of the capacity that was already gone */
    float top;                /* what the OCV curve says that it lacked beyond that, if it was taken to be full */
    float deepest;            /* the most that has been drawn since, in rated capacities */
    float count_sigma;        /* the doubt about that, from gaps and parking */
    float temp_c;             /* the mean, by charge */
    float capacity;           /* as measured near empty, or 0 */
    float capacity_sigma;     /* as a share */
    struct discharge_bin bins[DISCHARGE_BINS];
};

/* Starts zeroed. */
struct discharge_recorder {
    struct discharge discharge;
    struct charge_count drawn;
    float rest_v; /* what the cell would rest at, over the last half minute; 0 before the first sample */
    float voltage_v, loss_v, rate; /* at the last sample */
    float quiet_s;                 /* for how long the sensor has read no more than an offset could explain */
    float parked_share;            /* the furthest that the voltage has shown, since it settled */
    float rise_v;                  /* from the last discharge to the start of this one */
    float start_v;                 /* at which this one started */
    float usual_top_v;             /* the highest at which the last few did */
    float offset;                  /* of the current sensor, as a rate */
};

/* A sample, and what is needed to read it. */
struct discharge_input {
    const struct cell_model *model;
    const struct cell_rating *cell;
    const struct cell_sample *sample;
    const struct load_history *history; /* up to and with the sample */
    float resistance_ratio;
};

/* Whether the sample cannot belong to the discharge so far: the cell has been charged or swapped, or the count is lost.
 * The caller then takes what it wants of the record, and calls discharge_begin. */
bool discharge_is_over(const struct discharge_recorder *recorder, const struct discharge_input *input);

void discharge_begin(struct discharge_recorder *recorder, const struct discharge_input *input);
void discharge_record(struct discharge_recorder *recorder, const struct discharge_input *input);

/* The model's OCV curve, stretched to this cell's top voltage, at a share of the capacity. */
float discharge_ocv_v(const struct cell_model *model, const struct cell_rating *cell, float share);

/* How steep that curve is, against a layered oxide's. Makes of one chemistry differ in proportion. */
float discharge_curve_scale(const struct cell_model *model);

/* What the count and the cold add to the error of any capacity that is read from a record, as a share. */
float discharge_doubt(const struct discharge *discharge);

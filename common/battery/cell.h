/* The inputs and outputs of a method of estimation: one average cell, in units that do not depend on its size.
 *
 * A *rate* is a current in rated capacities per hour (1 is 1C), positive on discharge. A *depth* is the charge below
 * full, in rated capacities. A resistance is then in volts per unit of rate. So a model fitted on one cell also serves
 * a cell of another capacity. */
#pragma once

#include <stdbool.h>

#define SECONDS_PER_HOUR 3600.0f
#define ROOM_TEMP_C 25.0f

struct operating_features;

/* What sampling.h makes of the time between two sparse readings. All 0 for dense ones. */
struct interval_load {
    float earlier_s;       /* the first part of it, in which the reading's current may not have flowed */
    float earlier_rate;    /* the mean in that part */
    float earlier_sigma;   /* and its standard deviation */
    float voltage_sigma_v; /* by how much the voltage strays from what the current explains */
};

/* Every value is finite, except that `voltage_v` may be NAN after the first sample. */
struct cell_sample {
    float dt_s;         /* for how long `rate` flowed: from 0 to days */
    float unobserved_s; /* a span before that, in which anything may have happened; usually 0 */
    float rate;
    float voltage_v;
    float temp_c;
    float cut_off_v;     /* this battery's, which may differ from the model's */
    bool borrowed_model; /* it was fitted on another make of cell */
    const struct operating_features *features;
    struct interval_load interval;
    float min_capacity, max_capacity; /* that the evidence of health.h allows; both 0 if it has no say */
};

struct cell_estimate {
    float depth;
    float depth_sigma;      /* one standard deviation, or NAN if the method cannot tell */
    float predicted_v;      /* for this sample's rate, before its voltage was seen */
    float capacity;         /* in a standard test, in rated capacities; NAN leaves it to health.h */
    float resistance_ratio; /* to the model's; NAN leaves it to health.h */
    float usable_share;     /* of a full charge, still to be had at the present load; NAN leaves it to the gauge */
    float above_model_v;    /* by how much the voltage has lately been above that of ecm.h, or 0 */
};

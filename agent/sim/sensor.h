/* A simulated sensor: calibration error, noise, quantisation, and the ways in which it breaks. */
#pragma once

#include "common/base/random.h"

enum sim_sensor_fault {
    SIM_SENSOR_WORKS,
    SIM_SENSOR_STUCK,  /* repeats its last value */
    SIM_SENSOR_OPEN,   /* a broken wire: gives `open_value` */
    SIM_SENSOR_SILENT, /* gives NAN */
};

/* Any member may be changed at any time. */
struct sim_sensor {
    double gain_error; /* 0.01 reads 1 % high */
    double offset;
    double noise; /* standard deviation */
    double step;  /* 0 for no quantisation */
    double open_value;
    enum sim_sensor_fault fault;
    float last;
};

/* One sensor of a batch. The gain error and offset of `batch` are standard deviations. `scale` multiplies all errors.
 */
struct sim_sensor sim_sensor_from_batch(const struct sim_sensor *batch, double scale, struct random *random);

float sim_sensor_read(struct sim_sensor *sensor, double truth, struct random *random);

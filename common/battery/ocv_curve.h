/* The plainest model of a cell: its voltage at rest against depth, less one resistance that depends on temperature. */
#pragma once

#include "common/battery/battery_type.h"
#include "common/battery/field.h"

enum {
    OCV_CURVE_POINTS = 41,
    TEMP_POINTS = 7, /* of a table over temperature: -20 to 40 °C, 10 apart */
};

struct ocv_curve {
    float capacity;                    /* in a standard test */
    float span;                        /* the depth of the last point */
    float voltage_v[OCV_CURVE_POINTS]; /* evenly spaced from full, and falling */
    float resistance[TEMP_POINTS];     /* to a load that lasts for minutes */
};

extern const struct field ocv_curve_fields[];

/* The rate of the standard test of capacity: 1C, or C/20 for lead-acid. */
float standard_rate(enum chemistry chemistry);

/* Beyond either end, the curve goes on straight. */
float ocv_curve_voltage(const struct ocv_curve *curve, float depth);

/* The inverse, from 0 to `span`. */
float ocv_curve_depth(const struct ocv_curve *curve, float voltage_v);

/* The voltage under a steady load, and its inverse. */
float ocv_curve_loaded_voltage(const struct ocv_curve *curve, float depth, float rate, float temp_c);
float ocv_curve_loaded_depth(const struct ocv_curve *curve, float voltage_v, float rate, float temp_c);

/* Where a temperature falls in a table over temperature: from 0 to TEMP_POINTS - 1. */
float temp_table_place(float temp_c);
float temp_table_at(const float table[TEMP_POINTS], float temp_c);

#include "common/battery/ocv_curve.h"

#include "common/battery/scalar.h"

#define COLDEST_C (-20.0f)
#define TEMP_STEP_C 10.0f

const struct field ocv_curve_fields[] = {
    {FIELD(struct ocv_curve, capacity), 0.2f, 3},
    {FIELD(struct ocv_curve, span), 0.2f, 3},
    {FIELD(struct ocv_curve, voltage_v), CELL_MIN_V, CELL_MAX_V},
    {FIELD(struct ocv_curve, resistance), 1e-4f, 50},
    {0},
};

float standard_rate(enum chemistry chemistry)
{
    return chemistry == CHEMISTRY_LEAD_ACID ? 0.05f : 1;
}

float ocv_curve_voltage(const struct ocv_curve *curve, float depth)
{
    return table_at(curve->voltage_v, OCV_CURVE_POINTS, depth / curve->span * (OCV_CURVE_POINTS - 1));
}

float ocv_curve_depth(const struct ocv_curve *curve, float voltage_v)
{
    const float *points = curve->voltage_v;
    int above = 0;
    while (above < OCV_CURVE_POINTS - 2 && points[above + 1] > voltage_v)
        above++;
    float between = clamp((points[above] - voltage_v) / (points[above] - points[above + 1]), 0, 1);
    return ((float)above + between) * curve->span / (OCV_CURVE_POINTS - 1);
}

float ocv_curve_loaded_voltage(const struct ocv_curve *curve, float depth, float rate, float temp_c)
{
    return ocv_curve_voltage(curve, depth) - rate * temp_table_at(curve->resistance, temp_c);
}

float ocv_curve_loaded_depth(const struct ocv_curve *curve, float voltage_v, float rate, float temp_c)
{
    return ocv_curve_depth(curve, voltage_v + rate * temp_table_at(curve->resistance, temp_c));
}

float temp_table_place(float temp_c)
{
    return clamp((temp_c - COLDEST_C) / TEMP_STEP_C, 0, TEMP_POINTS - 1);
}

float temp_table_at(const float table[TEMP_POINTS], float temp_c)
{
    return table_at(table, TEMP_POINTS, temp_table_place(temp_c));
}

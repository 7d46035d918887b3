#include "common/battery/range_curve.h"

#include <math.h>

enum {
    LAST = RANGE_CURVE_POINTS - 1
};

float range_curve_top_kmh(const struct range_curve *curve)
{
    return curve->step_kmh > 0 ? curve->step_kmh * RANGE_CURVE_POINTS : NAN;
}

/* Drag makes the energy for a kilometre, the inverse of range, a straight line in the square of speed. */
static float beyond_top(const struct range_curve *curve, float steps)
{
    float top_km = curve->range_km[LAST], before_km = curve->range_km[LAST - 1];
    if (!(before_km > top_km))
        return top_km;
    const float top_squared = RANGE_CURVE_POINTS * RANGE_CURVE_POINTS, before_squared = LAST * LAST;
    float growth = (1 - top_km / before_km) / (top_squared - before_squared);
    return top_km / (1 + growth * (steps * steps - top_squared));
}

float range_curve_at(const struct range_curve *curve, float speed_kmh)
{
    if (!(curve->step_kmh > 0 && speed_kmh >= 0))
        return NAN;
    float steps = speed_kmh / curve->step_kmh;
    if (steps >= RANGE_CURVE_POINTS)
        return beyond_top(curve, steps);

    int above = (int)steps;
    float below_km = above > 0 ? curve->range_km[above - 1] : 0; /* standing still gets nowhere */
    return below_km + (steps - (float)above) * (curve->range_km[above] - below_km);
}

float range_curve_safe_kmh(const struct range_curve *curve, float distance_km)
{
    if (!(curve->step_kmh > 0 && distance_km >= 0))
        return NAN;
    float needed_km = distance_km * (1 + RANGE_RESERVE_SHARE) + curve->reserve_km;
    if (curve->range_km[LAST] >= needed_km)
        return range_curve_top_kmh(curve);

    for (int i = LAST - 1; i >= 0; i--) {
        float spare_km = curve->range_km[i] - needed_km;
        if (spare_km >= 0)
            return curve->step_kmh * ((float)(i + 1) + spare_km / (curve->range_km[i] - curve->range_km[i + 1]));
    }
    return NAN;
}

float range_curve_cap_kmh(const struct range_curve *curve, float distance_km)
{
    float safe_kmh = range_curve_safe_kmh(curve, distance_km);
    if (!isnan(safe_kmh) || !(distance_km >= 0))
        return safe_kmh;

    int furthest = LAST;
    for (int i = LAST - 1; i >= 0; i--)
        if (curve->range_km[i] > curve->range_km[furthest])
            furthest = i;
    return range_curve_top_kmh(curve) * (float)(furthest + 1) / RANGE_CURVE_POINTS;
}

/* Range against speed: what a vehicle has learned, in the form that it reports and the server reads. */
#pragma once

enum {
    RANGE_CURVE_POINTS = 8
};

struct range_curve {
    float step_kmh;                     /* point i is at (i + 1) steps; NAN when there is no curve */
    float range_km[RANGE_CURVE_POINTS]; /* to cut-off */
    float reserve_km;                   /* what a safe speed keeps in hand, beside its share of the distance */
};

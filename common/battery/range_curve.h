/* Range against speed: what a vehicle has learned, in the form that it reports and the server reads. */
#pragma once

enum {
    RANGE_CURVE_POINTS = 8
};

/* A safe speed covers the distance, this share of it again, and `reserve_km`. */
#define RANGE_RESERVE_SHARE 0.06f

/* A speed is the one that the rider keeps to between stops, not the mean. The last point is the vehicle's top speed. */
struct range_curve {
    float step_kmh;                     /* point i is at (i + 1) steps; NAN when there is no curve */
    float range_km[RANGE_CURVE_POINTS]; /* to cut-off */
    float reserve_km;                   /* what a safe speed keeps in hand, beside its share of the distance */
};

/* NAN when there is no curve. */
float range_curve_top_kmh(const struct range_curve *curve);

/* The range at any speed from 0 up; past the top speed it is extrapolated. NAN when there is no curve. */
float range_curve_at(const struct range_curve *curve, float speed_kmh);

/* The highest speed, from one step to the top speed, that covers the distance with the reserve. NAN means "cannot", or
 * that there is no curve. */
float range_curve_safe_kmh(const struct range_curve *curve, float distance_km);

/* The cap for a ride to a destination: the safe speed, or if there is none the speed that gets furthest. NAN only when
 * there is no curve or no distance. */
float range_curve_cap_kmh(const struct range_curve *curve, float distance_km);

/* What a kilometre costs this vehicle at any speed, learned as it is ridden.
 *
 * The energy is a sum of terms: the lights and electronics, which cost more the slower it goes; rolling and climbing;
 * drag; and speeding up again after each stop. A Kalman filter weighs the last three after each segment of road. After
 * a long stop it doubts those that depend on mass, so that a new rider's weight shows within the first kilometres.
 * It also keeps the vehicle's long-run mean, over many riders and routes. */
#pragma once

#include "common/battery/field.h"

enum consumption_term {
    TERM_ROLLING,
    TERM_DRAG,
    TERM_INERTIA,
    TERM_COUNT,
};

/* All that is learned, and worth saving with the vehicle. Weights are in units of `typical_wh_per_km`, and
 * distances in units of `scale` km. */
struct consumption {
    float weights[TERM_COUNT];
    float covariance[TERM_COUNT][TERM_COUNT];
    float awake_w;

    /* How it has been ridden lately. */
    float habit_km;    /* how much riding these rest on */
    float speed_ratio; /* mean square of speed over distance, against that of `typical_kmh` */
    float surging;     /* kinetic energy spent in a kilometre, in multiples of that at `typical_kmh` */

    float mean_wh_per_km, mean_km; /* the long-run mean, and the distance that it rests on */
    float ride_km;                 /* since the rider may have changed */
};

extern const struct field consumption_fields[];

/* What is expected of a vehicle of its size, before anything is learned. */
struct consumption_prior {
    float typical_kmh;
    float typical_wh_per_km;
    float drag_share;  /* of that */
    float scale;       /* its range against a kick scooter's, and at least 1: distances of road scale with it */
    float rider_doubt; /* one standard deviation of the mass, as a share */
};

/* A segment of riding. Starts zeroed. */
struct segment {
    float km, wh;
    float drag_km; /* each bit of distance times the square of its speed, in (km/h)^2 km */
    float surge;   /* gains in the square of speed, less the part of its losses that does useful work, in (km/h)^2 */
    float variance_wh2; /* of `wh`, from power that changed between readings */
};

void consumption_init(struct consumption *consumption, const struct consumption_prior *prior);

void consumption_learn(struct consumption *consumption, const struct consumption_prior *prior,
                       const struct segment *segment);

void consumption_expect_new_rider(struct consumption *consumption, const struct consumption_prior *prior);

/* The steady speed that has the drag of recent riding. */
float consumption_usual_kmh(const struct consumption *consumption, const struct consumption_prior *prior);

/* With as many stops and hills as lately. `speed_kmh` must be above 0. */
float consumption_wh_per_km(const struct consumption *consumption, const struct consumption_prior *prior,
                            float speed_kmh);

/* How much of the long-run mean rests on rides before this one. */
float consumption_earlier_km(const struct consumption *consumption, const struct consumption_prior *prior);

/* The share of the next `ahead_km` that is better foretold by the long-run mean than by this ride. */
float consumption_long_run_share(const struct consumption *consumption, const struct consumption_prior *prior,
                                 float ahead_km);

/* One standard deviation of consumption_wh_per_km, as a share of it. */
float consumption_doubt(const struct consumption *consumption, const struct consumption_prior *prior, float speed_kmh);

/* What a kilometre costs this vehicle at any speed, learned as it is ridden.
 *
 * The energy is a sum of terms: the lights and electronics, which cost more the slower it goes; rolling and climbing;
 * drag; and speeding up again after each stop. A Kalman filter weighs the last three once every 200 m. After a long
 * stop it doubts those that depend on mass, so that a new rider's weight shows within the first kilometres. */
#pragma once

#include "common/battery/field.h"

enum consumption_term {
    TERM_ROLLING,
    TERM_DRAG,
    TERM_INERTIA,
    TERM_COUNT,
};

/* All that is learned, and worth saving with the vehicle. Weights are in units of `typical_wh_per_km`. */
struct consumption {
    float weights[TERM_COUNT];
    float covariance[TERM_COUNT][TERM_COUNT];
    float awake_w;

    /* How it has been ridden lately. */
    float habit_km;    /* how much riding these rest on */
    float speed_ratio; /* mean square of speed over distance, against that of `typical_kmh` */
    float surging;     /* kinetic energy spent in a kilometre, in multiples of that at `typical_kmh` */
};

extern const struct field consumption_fields[];

/* What is expected of a vehicle of its size, before anything is learned. */
struct consumption_prior {
    float typical_kmh;
    float typical_wh_per_km;
    float drag_share; /* of that */
};

/* A segment of riding. Starts zeroed. */
struct segment {
    float km, wh;
    float drag_km; /* each bit of distance times the square of its speed, in (km/h)^2 km */
    float surge;   /* gains in the square of speed, less the part of its losses that does useful work, in (km/h)^2 */
};

void consumption_init(struct consumption *consumption, const struct consumption_prior *prior);

void consumption_learn(struct consumption *consumption, const struct consumption_prior *prior,
                       const struct segment *segment);

void consumption_expect_new_rider(struct consumption *consumption);

/* The steady speed that has the drag of recent riding. */
float consumption_usual_kmh(const struct consumption *consumption, const struct consumption_prior *prior);

/* With as many stops and hills as lately. `speed_kmh` must be above 0. */
float consumption_wh_per_km(const struct consumption *consumption, const struct consumption_prior *prior,
                            float speed_kmh);

/* One standard deviation of that, as a share of it. */
float consumption_doubt(const struct consumption *consumption, const struct consumption_prior *prior, float speed_kmh);

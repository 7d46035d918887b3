/* Finding the way through a made-up town: a grid of streets over rolling hills, with lights and corners. */
#pragma once

#include "common/base/random.h"

#include <stdbool.h>

/* Metres from the town's centre, along its streets. */
struct sim_place {
    double x_m, y_m;
};

struct sim_trip {
    struct sim_place destination;
    double cruise_kmh;

    /* The stretch of street up to the next junction. */
    bool along_x;
    double direction; /* 1 or -1 */
    double left_m;
    double street_kmh; /* what its traffic allows */
    double wait_s;     /* at its end */
    bool arrived;
};

/* A junction, more likely near the centre. */
struct sim_place sim_place_random(struct random *random);

/* Degrees north and east of a centre at this latitude. */
void sim_place_offset(const struct sim_place *place, double centre_lat, double *north_deg, double *east_deg);

void sim_trip_start(struct sim_trip *trip, const struct sim_place *from, double cruise_kmh, struct random *random);

/* The speed that the rider wants now, and the slope ahead. */
double sim_trip_target_kmh(const struct sim_trip *trip);
double sim_trip_slope(const struct sim_trip *trip, const struct sim_place *place);

/* Moves `place` on by what was ridden in `dt_s`. */
void sim_trip_advance(struct sim_trip *trip, struct sim_place *place, double ridden_m, double dt_s,
                      struct random *random);

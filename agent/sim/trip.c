#include "agent/sim/trip.h"

#include "agent/sim/scooter.h"

#include <math.h>

#define BLOCK_M 150.0
#define TOWN_SPREAD_M 1100.0 /* standard deviation of where people go */
#define SHORTEST_TRIP_M 600.0
#define STREET_BEARING 0.35 /* radians */
#define METRES_PER_DEGREE 111195.0
#define STOP_CHANCE 0.2
#define JAM_CHANCE 0.15
#define SLOWING_M_S2 0.8
#define STOP_LINE_M 5.0

/* The same hills for every vehicle, with slopes of up to about 6 %. */
static double altitude_m(double x_m, double y_m)
{
    return 12 * sin(x_m / 520 + 1) * cos(y_m / 610) + 4 * sin((x_m + 0.6 * y_m) / 170) + 2.5 * sin(y_m / 115);
}

struct sim_place sim_place_random(struct random *random)
{
    struct sim_place place;
    place.x_m = BLOCK_M * round(TOWN_SPREAD_M * random_normal(random) / BLOCK_M);
    place.y_m = BLOCK_M * round(TOWN_SPREAD_M * random_normal(random) / BLOCK_M);
    return place;
}

void sim_place_offset(const struct sim_place *place, double centre_lat, double *north_deg, double *east_deg)
{
    double east_m = place->x_m * cos(STREET_BEARING) - place->y_m * sin(STREET_BEARING);
    double north_m = place->x_m * sin(STREET_BEARING) + place->y_m * cos(STREET_BEARING);
    *north_deg = north_m / METRES_PER_DEGREE;
    *east_deg = east_m / (METRES_PER_DEGREE * cos(centre_lat * M_PI / 180));
}

static double street_distance_m(const struct sim_place *from, const struct sim_place *to)
{
    return fabs(to->x_m - from->x_m) + fabs(to->y_m - from->y_m);
}

static void choose_street(struct sim_trip *trip, const struct sim_place *place, struct random *random)
{
    double to_go_m = street_distance_m(place, &trip->destination);
    trip->arrived = to_go_m < BLOCK_M / 2;
    if (trip->arrived)
        return;

    double x_m = trip->destination.x_m - place->x_m, y_m = trip->destination.y_m - place->y_m;
    trip->along_x = random_between(random, 0, to_go_m) < fabs(x_m);
    double ahead_m = trip->along_x ? x_m : y_m;
    trip->direction = copysign(1, ahead_m);
    trip->left_m = fmin(fabs(ahead_m), BLOCK_M * (1 + random_below(random, 2)));

    bool jammed = random_between(random, 0, 1) < JAM_CHANCE;
    trip->street_kmh = trip->cruise_kmh * (jammed ? random_between(random, 0.4, 0.7) : random_between(random, 0.9, 1));
    bool stops = to_go_m - trip->left_m < BLOCK_M / 2 || random_between(random, 0, 1) < STOP_CHANCE;
    trip->wait_s = stops ? random_between(random, 4, 30) : 0;
}

void sim_trip_start(struct sim_trip *trip, const struct sim_place *from, double cruise_kmh, struct random *random)
{
    *trip = (struct sim_trip){.cruise_kmh = cruise_kmh};
    do
        trip->destination = sim_place_random(random);
    while (street_distance_m(from, &trip->destination) < SHORTEST_TRIP_M);
    choose_street(trip, from, random);
}

double sim_trip_target_kmh(const struct sim_trip *trip)
{
    if (trip->arrived || trip->left_m < STOP_LINE_M)
        return trip->wait_s > 0 || trip->arrived ? 0 : trip->street_kmh;
    double stopping_kmh = sqrt(2 * SLOWING_M_S2 * trip->left_m) * KMH_PER_M_S;
    return trip->wait_s > 0 ? fmin(trip->street_kmh, stopping_kmh) : trip->street_kmh;
}

static struct sim_place ahead_of(const struct sim_trip *trip, struct sim_place place, double distance_m)
{
    *(trip->along_x ? &place.x_m : &place.y_m) += trip->direction * distance_m;
    return place;
}

double sim_trip_slope(const struct sim_trip *trip, const struct sim_place *place)
{
    struct sim_place a_metre_on = ahead_of(trip, *place, 1);
    return altitude_m(a_metre_on.x_m, a_metre_on.y_m) - altitude_m(place->x_m, place->y_m);
}

void sim_trip_advance(struct sim_trip *trip, struct sim_place *place, double ridden_m, double dt_s,
                      struct random *random)
{
    *place = ahead_of(trip, *place, ridden_m);
    trip->left_m -= ridden_m;
    if (trip->left_m >= STOP_LINE_M)
        return;
    trip->wait_s -= dt_s;
    if (trip->wait_s <= 0)
        choose_street(trip, place, random);
}

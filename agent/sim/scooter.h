/* A simulated vehicle in motion: rider, slope, drag, tyres, motor, converter, regeneration and brake. */
#pragma once

#include "agent/sim/pack.h"
#include "agent/sim/vehicle.h"

#define KMH_PER_M_S 3.6

/* Set the first group and leave the rest zeroed. The rider, slope and wind may be changed between steps. */
struct sim_scooter {
    struct sim_vehicle vehicle;
    double rider_kg;
    double slope; /* rise over run: 0.05 is 5 % uphill */
    double headwind_kmh;

    double speed_kmh; /* never negative: the rider puts a foot down */
    double distance_km;
    double motor_a; /* what the converter gave in the last step */
};

struct sim_controls {
    double motor_a; /* negative to regenerate */
    double brake;   /* the friction brake, from 0 to 1 */
    bool blending;  /* the friction brake also makes up for regeneration that was asked for and not given */
    /* The most that the converter may draw from the pack and return to it; INFINITY for the vehicle's own limits. */
    double discharge_max_a, charge_max_a;
};

/* Moves the vehicle and steps the pack. Steps may be up to about a second. */
void sim_scooter_step(struct sim_scooter *scooter, struct sim_pack *pack, const struct sim_controls *controls,
                      double dt_s);

/* What a rider does to reach a speed in `within_s`: throttle, else regeneration, else the brake. No limits are set. */
struct sim_controls sim_scooter_follow(const struct sim_scooter *scooter, const struct sim_pack *pack,
                                       double target_kmh, double within_s);

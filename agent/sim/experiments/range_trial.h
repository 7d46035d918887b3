/* Seeded rides to cut-off, on routes strung together at random, with the vehicle's own gauge and range running on
 * sensed readings. Each has its own rider (50 to 110 kg), weather (-5 to 35 C, and wind) and pack, and starts with
 * nothing learned. Cut-off is when a bank's true voltage first falls below the cell's minimum. */
#pragma once

#include "agent/sim/experiments/route.h"
#include "agent/sim/vehicle.h"
#include "common/base/plot_series.h"
#include "common/monitor/gauge.h"

struct range_trial {
    const struct route *routes;
    int route_count;
    struct sim_vehicle vehicle;
    const struct cell_model *model;
    enum method_id method;
    double min_health; /* packs are from this to new */
};

struct trial_conditions {
    double rider_kg, ambient_c, health;
};

/* Errors are of the range shown from a fifth of the distance on. */
struct accuracy_result {
    struct trial_conditions conditions;
    double ridden_km;
    double error_km;       /* mean size */
    double bias_km;        /* mean; positive when too much was promised */
    double left_km;        /* the mean of what was truly left */
    double first_error_km; /* at a fifth */
};

/* A ride from full. `shown` gets the range against the distance ridden, and `log` the readings as CSV. Either may be
 * NULL. */
struct accuracy_result range_trial_accuracy(const struct range_trial *trial, uint64_t seed, struct plot_series *shown,
                                            struct text *log);

struct arrival_result {
    struct trial_conditions conditions;
    double free_km, free_kmh; /* the range and the mean speed with no cap, from where the destination was named */
    double destination_km;
    double mean_kmh;
    double spare_km; /* how much further it could have gone under its last cap; negative if it was stranded */
};

/* Early in a ride from part or full charge, the rider names a destination beyond what the pack would give at the
 * route's own speeds. If the answer is "cannot", the rider takes the furthest one that has a safe speed. From then on
 * the rider keeps to the safe speed as it is updated. */
struct arrival_result range_trial_arrival(const struct range_trial *trial, uint64_t seed);

/* A seeded simulation of one rental vehicle: it is parked, ridden around a town, runs low, and has its pack swapped or
 * charged. The same seed and steps give the same run. It needs no file, heap or clock. */
#pragma once

#include "agent/sim/scooter.h"
#include "agent/sim/trip.h"

#include <stdint.h>

enum {
    SIM_RENTAL_PACKS = 2 /* one aboard and one at the depot */
};

struct sim_rental_options {
    uint64_t seed;       /* also names the packs, so give each vehicle of a fleet its own */
    double lat, lon;     /* of the town's centre */
    double ambient_c;    /* the day's mean */
    double soc;          /* at the start, from 0 to 1; NAN for any */
    double health;       /* of its packs, 0.75 for worn-out ones; NAN for those of a young fleet */
    double ageing_speed; /* 1 in real life */
    double mean_parked_s;
    int overheating_bank; /* from 0, or -1 for none */
    double overheating_after_s;
};

/* A busy, healthy vehicle on a mild day. Four in five are riding within ten seconds. */
extern const struct sim_rental_options sim_rental_typical;

/* What the agent asks of the vehicle. A limit of NAN or INFINITY is no limit. */
struct sim_rental_limits {
    double speed_cap_kmh;
    double discharge_max_a, charge_max_a;
    bool discharge_blocked, charge_blocked;
    uint32_t bleeding; /* bit i turns on the balancing resistor of bank i */
};

extern const struct sim_rental_limits sim_rental_unlimited;

enum sim_rental_phase {
    SIM_RENTAL_PARKED,
    SIM_RENTAL_RIDING,
    SIM_RENTAL_LOW, /* waits for the operator's van */
    SIM_RENTAL_CHARGING,
};

struct sim_rental {
    /* What the vehicle senses, as of the last step. */
    struct pack_reading reading; /* with speed */
    double lat, lon;
    double odometer_km;
    char pack_serial[ID_SIZE];

    /* The truth. For that of the pack, call sim_pack_truth(&rental.pack). */
    enum sim_rental_phase phase;
    struct sim_pack pack;
    struct sim_scooter scooter;
    double time_s;
    int rides, swaps;

    struct sim_rental_options options;
    struct sim_pack spare;
    struct sim_place place;
    struct sim_trip trip;
    struct random random;
    double phase_left_s;
};

void sim_rental_init(struct sim_rental *rental, const struct battery_type *battery,
                     const struct sim_rental_options *options);

/* Simulates any time from 0 s up, then takes one reading. `limits` may be NULL. */
void sim_rental_step(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s);

/* Of the pack that is aboard after so many swaps. */
void sim_rental_serial(const struct sim_rental *rental, int swaps, char serial[ID_SIZE]);

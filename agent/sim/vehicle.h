/* Kinds of simulated vehicle. The figures are typical of each class, from data sheets' orders of magnitude. */
#pragma once

#include "common/battery/battery_type.h"

enum sim_vehicle_kind {
    SIM_KICK_SCOOTER,   /* 36 V, 446 Wh, 25 km/h */
    SIM_SEATED_SCOOTER, /* 48 V of lead-acid, as in "Intelligent Control of Electric Scooters" */
    SIM_MOPED,          /* 72 V, 2.6 kWh, 45 km/h */
    SIM_VEHICLE_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const sim_vehicle_names[SIM_VEHICLE_COUNT + 1];

struct sim_vehicle {
    struct battery_type battery;
    double size;    /* 1, or the scale of a model of it: mass, rider and drag are multiplied by this */
    double mass_kg; /* with its pack */
    double drag_area_m2;
    double rolling; /* coefficient, with the motor's iron loss */
    double top_kmh;
    double force_n_per_a; /* at the tyre, which is also the motor's volts for each m/s */
    double motor_ohm;     /* with the converter's switches */
    double motor_max_a, regen_max_a;
    double battery_max_a;
    double awake_w, asleep_w; /* lights, controller and modem */
};

struct sim_vehicle sim_vehicle_preset(enum sim_vehicle_kind kind);

/* The preset nearest in energy, with its motor rewound for this pack's voltage. A pack that suits no real vehicle, such
 * as a single cell, gets a scale model. */
struct sim_vehicle sim_vehicle_for(const struct battery_type *battery);

/* What each chemistry is made of: textbook electrode potentials and rates, none of them fitted on a measured log. */
#pragma once

#include "common/battery/battery_type.h"

/* `fill` is how far charged the material is: about 0 in an empty cell and 1 in a full one. */
struct potential_knot {
    double fill, volts;
};

struct sim_electrode {
    const struct potential_knot *knots; /* by rising fill */
    int knot_count;
    double diffusion_s; /* radius squared over diffusivity at 25 C: of a particle, or for acid of a plate */
};

/* Rates are at 25 C. Currents are C-rates, so one row serves every size of cell. */
struct sim_materials {
    struct sim_electrode positive, negative;
    double diffusion_activation_k; /* activation energy over the gas constant */
    double max_fill;               /* of a rested cell, whatever its rated voltage */
    double ohmic_v_per_c;
    double electrolyte_v_per_c; /* concentration polarisation, once settled */
    double exchange_c;          /* Butler-Volmer exchange current at half charge */
    double kinetic_v;           /* 2RT/nF, times the cells in a block */
    double hysteresis_v;
    double heat_capacity_j_per_k_wh;
    double cooling_s; /* time constant of a bank at the end of the pack */
    double life_cycles;
};

extern const struct sim_materials sim_materials[CHEMISTRY_COUNT];

/* Holds its end values outside the table. */
double sim_electrode_v(const struct sim_electrode *electrode, double fill);

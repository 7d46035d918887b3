/* The electrochemistry of one simulated cell, or of a bank of them lumped together.
 *
 * It is a single-particle model: two electrode potentials read at the particles' surface, diffusion behind that
 * surface, Butler-Volmer kinetics, electrolyte polarisation, and Arrhenius laws. Lead-acid adds gassing and sulphation.
 * It shares nothing with the estimators' model. Current is positive on discharge. */
#pragma once

#include "agent/sim/materials.h"

enum {
    DIFFUSION_MODES = 3
};

struct sim_cell {
    /* These may be changed at any time. */
    double temp_c;
    double health;           /* capacity over that of a new cell; resistance rises as it falls */
    double resistance_scale; /* 1 for a typical cell */
    double leak_scale;       /* of natural self-discharge; 1 for a typical cell */
    double sulphation;       /* lead-acid: the share of capacity locked in hard crystals, from 0 to 0.9 */
    double ageing_speed;     /* 1 in real life, 0 for none */

    enum chemistry chemistry;
    double new_ah; /* from rested full to rested empty */
    double empty_fill, full_fill;

    double fill;
    double positive_lag[DIFFUSION_MODES], negative_lag[DIFFUSION_MODES]; /* of the surface behind `fill` */
    double electrolyte_v;
    double hysteresis; /* -1 after discharging, 1 after charging */

    /* As of the last step. */
    struct {
        double temp_c, ohmic, electrolyte, reaction, diffusion;
    } speeds;        /* Arrhenius factors, 1 at 25 C */
    double source_v; /* behind the ohmic and kinetic drops */
    double ohmic_ohm;
    double discharge_exchange_a, charge_exchange_a;
    double gassing_a;
    double heat_w;
};

/* A new, rested cell that holds a little more than its rating between the rated voltages. `soc` is from 0 to 1. */
void sim_cell_init(struct sim_cell *cell, const struct cell_rating *rating, double soc, double temp_c);

/* Stable for any step, and accurate up to about 10 s. A step of 0 s applies changes to the members. */
void sim_cell_step(struct sim_cell *cell, double current_a, double dt_s);

/* The terminal voltage if this current flowed now. */
double sim_cell_voltage_at(const struct sim_cell *cell, double current_a);

/* The open-circuit voltage (OCV). */
double sim_cell_ocv(const struct sim_cell *cell);

/* 1 when full and 0 when empty, both at rest; it passes either if the cell is abused. */
double sim_cell_soc(const struct sim_cell *cell);

/* At a vanishing current. */
double sim_cell_capacity_ah(const struct sim_cell *cell);

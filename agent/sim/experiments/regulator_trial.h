/* The experiment of Sivert, Betin and Bécar: a 12 V battery is asked for 50 A, and then for 10 A. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "agent/core/regulator.h"

#define TRIAL_PERIOD_S 0.02
#define TRIAL_BATTERY_OHM 0.020

enum {
    TRIAL_PAPER_PERIODS = 35, /* at each target */
    TRIAL_MAX_PERIODS = 500,
};

struct regulator_trial {
    enum regulator_kind kind;
    bool of_voltage;    /* regulate to the voltages that those currents would give */
    double battery_ohm; /* the regulator is always set up for TRIAL_BATTERY_OHM */
    int periods;        /* at each target */
    uint64_t seed;
};

struct step_response {
    double target;
    double values[TRIAL_MAX_PERIODS]; /* true, at the end of each period */
    int settling_periods;             /* until within one duty step of the target, never again to be 1.5 away */
    double overshoot_steps;
    int late_moves; /* of the duty, in the second half; a limit cycle never stops */
};

/* Starts from the duty at which no current flows yet. Fills in the rise and then the fall. */
void regulator_trial_run(const struct regulator_trial *trial, struct step_response responses[2]);

/* The energy management of Lee, Shiah, Lee and Wu, "Intelligent Control of Electric Scooters": a count weighted by the
 * efficiency of discharge, and four modules that go on learning on the vehicle.
 *
 *     I    load and counted charge     ->  log of the efficiency factor, eta
 *     II   load and relative charge    ->  voltage, from 0 at cut-off to 1 at max_v
 *     III  load and counted charge     ->  health
 *     IV   load and looked-up charge   ->  how much deeper the cell is at power-on
 *
 * Each is a fuzzy network; a CMAC holds the weights of all but III. A charge is here the share *released* of the rest
 * curve's span. The *relative* one is the paper's C_dis / C_0: it is 1 when the present load can no longer be carried,
 * so it rises with the load and recovers after it. */
#pragma once

#include "common/battery/cmac.h"
#include "common/battery/coulomb_counting.h"

struct cell_model;

struct fnn_cmac_weights {
    struct cmac_fitted efficiency, voltage, power_on;
};

extern const struct field fnn_cmac_weight_fields[];

/* Module II's sets crowd near cut-off, where the voltage turns down; the others' are spread. */
extern const struct fuzzy_sets fnn_voltage_sets, fnn_spread_sets;

/* The load input: the sag that the OCV curve expects at this temperature, as a share of the range of voltage, so that
 * one layout of sets serves every chemistry. Part of it is for the last minute's current, whose sag lingers. */
float fnn_load(const struct cell_model *model, const struct cell_sample *sample);

/* Equations 5 and 6. */
struct weighted_count {
    struct charge_count released;
    float log_efficiency;
};

void weighted_count_step(struct weighted_count *count, float log_efficiency, float charge);

struct fnn_cmac {
    struct charge_count count;        /* the plain depth */
    struct weighted_count relative;   /* by what has been learned */
    struct weighted_count as_new;     /* by the fitted weights alone */
    float counted_under[FUZZY_RULES]; /* how much of `relative` was counted under each of the rules of module I */
    float peak_ratio;                 /* of relative to counted charge, at recent peaks of load */
    float health;

    struct cmac_learned efficiency, voltage, power_on;
    float health_loss[FUZZY_RULES];
};

extern const struct method fnn_cmac_method;

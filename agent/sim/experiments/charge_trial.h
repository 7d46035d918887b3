/* A whole charge: simulated batteries on converters, under the vehicle's own protection, balancing and charger.
 *
 *     charge_trial_init(&trial, &setup);
 *     while (charge_trial_step(&trial))
 *         ;
 *
 * Faults may be injected into `batteries` between steps. */
#pragma once

#include "agent/core/balancing.h"
#include "agent/core/charger.h"
#include "agent/sim/converter.h"
#include "agent/sim/pack.h"

struct charge_setup {
    struct battery_type type;
    struct charger_config charger;
    struct sim_pack_options pack;
    double period_s;
};

/* True values, over the whole charge and all channels. */
struct charge_record {
    double time_s;
    double to_80_pct_s; /* NAN until the emptiest battery gets there */
    double max_a, max_bank_v, max_temp_c;
    double heat_j;
    unsigned stages; /* a bit for each that was passed through */
    uint64_t raised; /* a bit for each kind of event */
};

struct charge_trial {
    struct charge_setup setup;
    struct sim_pack batteries[CHANNELS_MAX];
    struct sim_converter converters[CHANNELS_MAX];
    struct random random;
    bool plugged_in;

    struct protection protection;
    struct protection_verdict verdict;
    struct balancer balancer;
    struct charger charger;
    struct channel_output outputs[CHANNELS_MAX];

    struct charge_record record;
};

/* A nearly empty pack at 25 °C, and a charger that suits it. Lithium: four banks of three cells on one channel.
 * Lead-acid: four 50 Ah blocks on a channel each. */
struct charge_setup charge_setup_for(enum chemistry chemistry);

void charge_trial_init(struct charge_trial *trial, const struct charge_setup *setup);

/* One period. False once every channel floats, is done or has failed; it may still be stepped after that. */
bool charge_trial_step(struct charge_trial *trial);

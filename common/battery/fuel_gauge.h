/* The fuel-gauge method of Miller, Wolkowicz, Safi and Brennan (2016): counting at both ends of the discharge, and in
 * its linear middle a Kalman filter on the circuit V = alpha SOC + mu - R_int I - V_ct. */
#pragma once

#include "common/battery/coulomb_counting.h"

struct fuel_gauge_weights {
    float alpha_v, mu_v;         /* the line through the middle of the OCV curve */
    float middle_soc[2];         /* where that line holds: from, to */
    float tau_s;                 /* of the charge-transfer branch */
    float r_int[TEMP_POINTS];    /* the instant resistance */
    float r_ct[TEMP_POINTS];     /* tau / C_ct */
    float sensor_variance;       /* of the voltage, V², for samples a second apart */
    float polarisation_variance; /* process noise of V_ct, V² a second */
    float soc_variance;          /* process noise of SOC, a second */
};

extern const struct field fuel_gauge_weight_fields[];

struct fuel_gauge {
    struct charge_count count;
    float polarisation_v; /* V_ct */
    float covariance[3];  /* of V_ct, of V_ct with SOC, and of SOC */
};

extern const struct method fuel_gauge_method;

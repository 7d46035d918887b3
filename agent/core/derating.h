/* Current limits that ease off with temperature, sag and charge, so that the rules seldom have to trip. */
#pragma once

#include "common/monitor/protection.h"

/* Never negative, and 0 when blocked. */
struct current_limits {
    float discharge_a, regen_a;
    float charge_a;    /* by temperature alone: a charger regulates its own voltage */
    float power_share; /* 1 in full health. Temperature and charge lower it; sag, which comes and goes, does not. */
};

/* A value that is NAN lowers nothing: a failed sensor is for the rules to block. */
struct current_limits derating_limits(const struct battery_type *type, const struct protection_verdict *verdict,
                                      float soc_pct);

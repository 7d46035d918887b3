/* Current limits that ease off with temperature, sag and charge, so that the rules seldom have to trip. */
#pragma once

#include "agent/core/rules.h"

struct current_limits {
    float discharge_a, regen_a;
    float charge_a;    /* by temperature alone: a charger regulates its own voltage */
    float power_share; /* of the discharge current, what temperature and charge leave */
};

/* A measure that is NAN lowers nothing: a failed sensor is for the rules to block. */
struct current_limits derating_limits(const struct battery_type *type, const struct finding measures[MEASURE_COUNT],
                                      float current_a);

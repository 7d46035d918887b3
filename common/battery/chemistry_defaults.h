/* Rough figures that hold for any cell of a chemistry. Protection goes by these, so that it needs no fitted model. */
#pragma once

#include "common/battery/battery_type.h"

struct chemistry_defaults {
    float knee_v;      /* a bank that rests above this is not nearly empty */
    float top_v;       /* above this a resting bank may still be shedding the voltage of a charge */
    float balance_v;   /* above this, a higher voltage means a higher charge */
    float bleed_max_v; /* above this, switching a bleed resistor off could throw its bank over the limit */
    float ohm_ah;      /* a bank's resistance times its capacity, for a cold or worn cell */
};

const struct chemistry_defaults *chemistry_defaults_of(const struct battery_type *type);

/* The most resistance that a sound bank is likely to have. */
float chemistry_max_bank_ohm(const struct battery_type *type);

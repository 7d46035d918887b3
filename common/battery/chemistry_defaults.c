#include "common/battery/chemistry_defaults.h"

#include <math.h>

static const struct chemistry_defaults defaults[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {3.50f, 4.15f, 3.60f, INFINITY, 0.4f},
    [CHEMISTRY_NCA] = {3.45f, 4.15f, 3.60f, INFINITY, 0.4f},
    [CHEMISTRY_LFP] = {3.20f, 3.33f, 3.37f, INFINITY, 0.3f},
    [CHEMISTRY_LEAD_ACID] = {11.9f, 12.7f, 12.4f, 13.8f, 2.5f},
};

const struct chemistry_defaults *chemistry_defaults_of(const struct battery_type *type)
{
    return &defaults[type->cell.chemistry];
}

float chemistry_max_bank_ohm(const struct battery_type *type)
{
    return chemistry_defaults_of(type)->ohm_ah / battery_type_capacity_ah(type);
}

#include "common/wire/type_checks.h"

/* No cell of the chemistry is rated outside these. They catch a pack's voltage given for a cell's. */
static const struct {
    float min_v, max_v;
} plausible[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {2.0f, 4.5f},
    [CHEMISTRY_NCA] = {2.0f, 4.5f},
    [CHEMISTRY_LFP] = {1.8f, 4.0f},
    [CHEMISTRY_LEAD_ACID] = {9.0f, 16.0f},
};

const char *cell_rating_problem(const struct cell_rating *cell)
{
    if (!(cell->max_v <= plausible[cell->chemistry].max_v))
        return "max_v: is too high for the chemistry; give the rating of one cell, or of one 12 V lead-acid block";
    if (!(cell->min_v >= plausible[cell->chemistry].min_v))
        return "min_v: is too low for the chemistry; give the rating of one cell, or of one 12 V lead-acid block";
    if (!(cell->min_v < cell->max_v))
        return "min_v: must be below max_v";
    return NULL;
}

const char *battery_type_problem(const struct battery_type *type)
{
    const char *problem = cell_rating_problem(&type->cell);
    if (problem)
        return problem;
    if (!(type->limits.bank_min_v < type->limits.bank_max_v))
        return "bank_min_v: must be below bank_max_v";
    if (!(type->limits.min_temp_c < type->limits.max_temp_c))
        return "min_temp_c: must be below max_temp_c";
    if (!(type->limits.min_charge_temp_c < type->limits.max_temp_c))
        return "min_charge_temp_c: must be below max_temp_c";
    if (!(type->limits.max_discharge_a < type->limits.trip_current_a))
        return "max_discharge_a: must be below trip_current_a";
    if (!(type->limits.max_regen_a < type->limits.trip_current_a))
        return "max_regen_a: must be below trip_current_a";
    if (!(type->limits.max_charge_a < type->limits.trip_current_a))
        return "max_charge_a: must be below trip_current_a";
    return NULL;
}

#include "common/battery/battery_type.h"

#include <math.h>

const char *const chemistry_names[CHEMISTRY_COUNT + 1] = {"nmc", "nca", "lfp", "lead-acid", NULL};

#define LIMIT(name) #name, offsetof(struct protection_limits, name)

const struct protection_limit_field protection_limit_fields[] = {
    {LIMIT(bank_max_v), CELL_LEAST_V, CELL_MOST_V, "charging stops above this bank voltage"},
    {LIMIT(bank_min_v), CELL_LEAST_V, CELL_MOST_V, "discharge stops below this bank voltage"},
    {LIMIT(max_temp_c), 20, 90, "all current stops at this temperature"},
    {0},
};

/* No cell of the chemistry is rated outside these. They catch a pack's voltage given for a cell's. */
static const struct {
    float least_v, most_v;
} plausible[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {2.0f, 4.5f},
    [CHEMISTRY_NCA] = {2.0f, 4.5f},
    [CHEMISTRY_LFP] = {1.8f, 4.0f},
    [CHEMISTRY_LEAD_ACID] = {9.0f, 16.0f},
};

float *protection_limit_at(struct protection_limits *limits, const struct protection_limit_field *field)
{
    return (float *)((char *)limits + field->offset);
}

void protection_limits_unset(struct protection_limits *limits)
{
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
        *protection_limit_at(limits, field) = NAN;
}

void battery_type_fill_limits(struct battery_type *type)
{
    struct protection_limits defaults = {
        .bank_max_v = type->cell.max_v,
        .bank_min_v = type->cell.min_v,
        .max_temp_c = 45,
    };
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++) {
        float *limit = protection_limit_at(&type->limits, field);
        if (isnan(*limit))
            *limit = *protection_limit_at(&defaults, field);
    }
}

const char *cell_rating_problem(const struct cell_rating *cell)
{
    if (!(cell->max_v <= plausible[cell->chemistry].most_v))
        return "max_v: is too high for the chemistry; give the rating of one cell, or of one 12 V lead-acid block";
    if (!(cell->min_v >= plausible[cell->chemistry].least_v))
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
    return NULL;
}

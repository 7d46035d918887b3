#include "common/battery/battery_type.h"

#include <math.h>

const char *const chemistry_names[CHEMISTRY_COUNT + 1] = {"nmc", "nca", "lfp", "lead-acid", NULL};

#define LIMIT(name) #name, offsetof(struct protection_limits, name)

#define MIN_A 0.001f
#define MAX_A 1500.0f

/* The trip of a pack of up to 15 Ah, after Palella et al. A larger pack's grows with its capacity. */
#define MIN_DEFAULT_TRIP_A 30.0f
#define DEFAULT_TRIP_RATE 2.0f
#define DISCHARGE_SHARE_OF_TRIP 0.8f

const struct protection_limit_field protection_limit_fields[] = {
    {LIMIT(bank_max_v), CELL_MIN_V, CELL_MAX_V, "charging stops above this bank voltage"},
    {LIMIT(bank_min_v), CELL_MIN_V, CELL_MAX_V, "discharge stops below this bank voltage"},
    {LIMIT(max_temp_c), 20, 90, "all current stops at this temperature"},
    {LIMIT(min_temp_c), -38, 20, "discharge stops below this temperature"},
    {LIMIT(min_charge_temp_c), -38, 20, "charging and regeneration stop below this temperature"},
    {LIMIT(trip_current_a), MIN_A, MAX_A, "the pack opens at this current, either way, and stays open until reset"},
    {LIMIT(max_discharge_a), MIN_A, MAX_A, "the most current that the motor is given"},
    {LIMIT(max_regen_a), 0, MAX_A, "the most current that braking may put back"},
    {LIMIT(max_charge_a), MIN_A, MAX_A, "the charger's constant current"},
    {LIMIT(max_charge_h), 0.1f, 1000, "the charger gives up after this many hours"},
    {LIMIT(max_change_v_per_s), 0.01f, 20, "current pauses if a bank's voltage moves this fast, load changes aside"},
    {LIMIT(full_v), CELL_MIN_V, CELL_MAX_V, "the pack is full at this bank voltage, once the current has tapered"},
    {LIMIT(low_charge_pct), 0, 90, "a warning is given below this charge"},
    {LIMIT(max_rise_c_per_s), 0.1f, 10, "an alarm is given, and all current stops, if a bank warms this fast"},
    {LIMIT(max_temp_spread_c), 1, 50, "an alarm is given if one bank is this much warmer than the others"},
    {LIMIT(max_rest_rise_c), 1, 50, "an alarm is given if a bank warms this much in ten minutes with no current"},
    {LIMIT(max_rest_drain_v), 0.005f, 5, "an alarm is given if one bank loses this much in some hours at rest"},
    {LIMIT(max_imbalance_v), 0.01f, 5, "a warning is given if resting banks are this far apart"},
    {0},
};

/* No cell of the chemistry is rated outside these. They catch a pack's voltage given for a cell's. */
static const struct {
    float min_v, max_v;
} plausible[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {2.0f, 4.5f},
    [CHEMISTRY_NCA] = {2.0f, 4.5f},
    [CHEMISTRY_LFP] = {1.8f, 4.0f},
    [CHEMISTRY_LEAD_ACID] = {9.0f, 16.0f},
};

/* Cautious figures from makers' data sheets. A rate is a current over the pack's capacity. */
static const struct usual_limits {
    float min_temp_c, min_charge_temp_c;
    float discharge_rate, regen_rate, charge_rate;
    float charge_h;
    float full_share; /* of the highest voltage; a warm lead-acid battery is charged to less */
    float cells;      /* in a bank, in series: voltage differences grow with them */
} usual_limits[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {-30, 0, 5, 1, 0.5f, 6, 0.993f, 1},
    [CHEMISTRY_NCA] = {-30, 0, 5, 1, 0.5f, 6, 0.993f, 1},
    [CHEMISTRY_LFP] = {-30, 0, 5, 1, 0.5f, 6, 0.993f, 1},
    [CHEMISTRY_LEAD_ACID] = {-30, -15, 3, 0.5f, 0.25f, 16, 0.96f, 6},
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

float battery_type_capacity_ah(const struct battery_type *type)
{
    return type->cell.capacity_ah * (float)type->parallel;
}

/* The other currents follow a trip that was given, so that lowering it alone leaves a type that makes sense. */
static struct protection_limits default_limits(const struct battery_type *type)
{
    const struct usual_limits *usual = &usual_limits[type->cell.chemistry];
    float capacity_ah = battery_type_capacity_ah(type);
    float trip_a = type->limits.trip_current_a;
    if (isnan(trip_a))
        trip_a = fminf(fmaxf(MIN_DEFAULT_TRIP_A, DEFAULT_TRIP_RATE * capacity_ah), MAX_A);
    float working_a = fmaxf(DISCHARGE_SHARE_OF_TRIP * trip_a, MIN_A);
    return (struct protection_limits){
        .bank_max_v = type->cell.max_v,
        .bank_min_v = type->cell.min_v,
        .max_temp_c = 45,
        .min_temp_c = usual->min_temp_c,
        .min_charge_temp_c = usual->min_charge_temp_c,
        .trip_current_a = trip_a,
        .max_discharge_a = fminf(usual->discharge_rate * capacity_ah, working_a),
        .max_regen_a = fminf(usual->regen_rate * capacity_ah, working_a),
        .max_charge_a = fminf(usual->charge_rate * capacity_ah, working_a),
        .max_charge_h = usual->charge_h * fmaxf(1, fminf(usual->charge_rate * capacity_ah / working_a, 50)),
        .max_change_v_per_s = 0.3f * usual->cells,
        .full_v = usual->full_share * fminf(type->limits.bank_max_v, type->cell.max_v),
        .low_charge_pct = 15,
        .max_rise_c_per_s = 1,
        .max_temp_spread_c = 7,
        .max_rest_rise_c = 2,
        .max_rest_drain_v = 0.03f * usual->cells,
        .max_imbalance_v = 0.1f * usual->cells,
    };
}

void battery_type_fill_limits(struct battery_type *type)
{
    struct protection_limits defaults = default_limits(type);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++) {
        float *limit = protection_limit_at(&type->limits, field);
        if (isnan(*limit))
            *limit = *protection_limit_at(&defaults, field);
    }
}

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

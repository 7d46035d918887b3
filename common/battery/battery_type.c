#include "common/battery/battery_type.h"

#include <math.h>

const char *const chemistry_names[CHEMISTRY_COUNT + 1] = {"nmc", "nca", "lfp", "lead-acid", NULL};

#define LIMIT_COUNT (sizeof(struct protection_limits) / sizeof(float))

/* The trip of a pack of up to 15 Ah, after Palella et al. A larger pack's grows with its capacity. */
#define MIN_DEFAULT_TRIP_A 30.0f
#define DEFAULT_TRIP_RATE 2.0f
#define DISCHARGE_SHARE_OF_TRIP 0.8f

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

static float *limit_at(struct protection_limits *limits, size_t index)
{
    return (float *)((char *)limits + index * sizeof(float));
}

void protection_limits_unset(struct protection_limits *limits)
{
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        *limit_at(limits, i) = NAN;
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
        trip_a = fminf(fmaxf(MIN_DEFAULT_TRIP_A, DEFAULT_TRIP_RATE * capacity_ah), LIMIT_MAX_A);
    float working_a = fmaxf(DISCHARGE_SHARE_OF_TRIP * trip_a, LIMIT_MIN_A);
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
    for (size_t i = 0; i < LIMIT_COUNT; i++) {
        float *limit = limit_at(&type->limits, i);
        if (isnan(*limit))
            *limit = *limit_at(&defaults, i);
    }
}

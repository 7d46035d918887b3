#include "tests/fuzz/gauge_exercise.h"

#include "tests/fuzz/fuzz.h"

#include <math.h>

/* Rest, a ride until empty, a long rest, and a charge until full. `level` goes from min_v at 0 to max_v at 1. */
static const struct {
    float dt_s, rate, level, temp_c, speed_kmh;
} steps[OUTING_STEPS] = {
    {0, 0, 0.8f, 20, 0},       {1, 0, 0.8f, 20, 0},        {1, 1.5f, 0.7f, 20, 10},    {1, 2, 0.65f, 21, 22},
    {10, 0.5f, 0.72f, 21, 25}, {1, -0.4f, 0.8f, 22, 12},   {60, 1, 0.66f, 25, 20},     {600, 1, 0.55f, 35, 20},
    {600, 1, 0.45f, 45, 20},   {600, 1, 0.3f, 55, 18},     {300, 1, 0.1f, 55, 15},     {5, 3, 0, 55, 5},
    {60, 0, 0.2f, 40, 0},      {7200, 0, 0.25f, -15, 0},   {1, 1, 0.05f, -15, 8},      {86400, 0, 0.24f, 10, 0},
    {10, -0.5f, 0.4f, 10, 0},  {1800, -0.5f, 0.6f, 20, 0}, {1800, -0.5f, 0.8f, 25, 0}, {1800, -0.5f, 1, 28, 0},
    {1800, -0.04f, 1, 25, 0},  {3600, 0, 0.98f, 22, 0},    {1, 1, 0.88f, 22, 15},      {1, 1, 0.87f, 22, 20},
};

struct battery_type gauge_exercise_type(const struct cell_rating *cell)
{
    struct battery_type type = {.id = "t", .cell = *cell, .series = 3, .parallel = 2};
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);
    return type;
}

float gauge_exercise_read(const struct battery_type *type, int step, struct pack_reading *reading)
{
    float cell_v = type->cell.min_v + steps[step].level * (type->cell.max_v - type->cell.min_v);
    pack_reading_clear(reading);
    reading->current_a = steps[step].rate * battery_type_capacity_ah(type);
    reading->voltage_v = cell_v * (float)type->series;
    reading->speed_kmh = steps[step].speed_kmh;
    for (int bank = 0; bank < type->series; bank++) {
        reading->bank_v[bank] = cell_v * (1 + 0.003f * (float)(bank - 1));
        reading->bank_temp_c[bank] = steps[step].temp_c;
    }
    return steps[step].dt_s;
}

void require_sound_estimate(const struct pack_estimate *estimate)
{
    REQUIRE(estimate->soc_pct >= 0 && estimate->soc_pct <= 100);
    REQUIRE(!isinf(estimate->soc_sigma_pct) && !isinf(estimate->predicted_v));
    REQUIRE(isfinite(estimate->depth_ah));
    REQUIRE(isfinite(estimate->soh_pct) && estimate->soh_pct > 0);
    REQUIRE(isfinite(estimate->resistance_ohm) && estimate->resistance_ohm >= 0);
    REQUIRE(isfinite(estimate->usable_wh) && estimate->usable_wh >= 0);
    REQUIRE(estimate->bank_soc_pct[0] >= 0 && estimate->bank_soc_pct[0] <= 100);
}

void gauge_exercise_run(struct gauge *gauge, const struct battery_type *type)
{
    for (int step = 0; step < OUTING_STEPS; step++) {
        struct pack_reading reading;
        float dt_s = gauge_exercise_read(type, step, &reading);
        const struct pack_estimate *estimate = gauge_step(gauge, &reading, dt_s);
        require_sound_estimate(estimate);
        /* The other methods may leave these two unknown. */
        if (gauge->method == METHOD_FUSED)
            REQUIRE(!isnan(estimate->predicted_v) && !isnan(estimate->soc_sigma_pct));
    }
}

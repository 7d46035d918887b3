#include "agent/core/regulator.h"

#include <math.h>
#include <stddef.h>

#include "common/battery/scalar.h"

const char *const regulator_names[REGULATOR_KIND_COUNT + 1] = {"fuzzy", "integral", "unit-step", NULL};

enum {
    REACH = 4, /* the table runs from -4 to 4 */
    SIDE = 2 * REACH + 1,
    SCALES = 3,
    MAX_STEPS = 1 << 20,
};

/* Rows: the error's change, from -4 up. Columns: the error, likewise. */
/* clang-format off */
static const float rule_table[SIDE][SIDE] = {
    {-5,    -5,    -5,    -4,    -3,    -2,    -1.5f, -0.5f, 0},
    {-5,    -5,    -4,    -3,    -2,    -1.5f, -0.5f, 0,     0.5f},
    {-5,    -4,    -3,    -2,    -1.5f, -0.5f, 0,     0.5f,  1.5f},
    {-4,    -3,    -2,    -1.5f, -0.5f, 0,     0.5f,  1.5f,  2},
    {-3,    -2,    -1.5f, -0.5f, 0,     0.5f,  1.5f,  2,     3},
    {-2,    -1.5f, -0.5f, 0,     0.5f,  1.5f,  2,     3,     4},
    {-1.5f, -0.5f, 0,     0.5f,  1.5f,  2,     3,     4,     5},
    {-0.5f, 0,     0.5f,  1.5f,  2,     3,     4,     5,     5},
    {0,     0.5f,  1.5f,  2,     3,     4,     5,     5,     5},
};
/* clang-format on */

/* The switching line's time constant, in periods. The paper's 4 would make it no faster than unit steps. */
#define SWITCHING_LINE_PERIODS 0.25f
#define OUTPUT_GAIN 0.9f
#define INTEGRAL_GAIN 0.22f /* a time constant of 4 periods, the paper's 80 ms */
#define BAND_STEPS 0.65f    /* over half, or noise would flip between the two nearest duties */
#define MIN_SEEN_SHARE 0.1f
#define MAX_SEEN_SHARE 4.0f

void regulator_init(struct regulator *regulator, enum regulator_kind kind, struct regulator_scale scale)
{
    *regulator = (struct regulator){kind, scale, .seen_per_step = scale.per_step, .last_measured = NAN};
}

float regulator_infer(float error, float change)
{
    float x = clamp(error, -REACH, REACH) + REACH;
    float y = clamp(change, -REACH, REACH) + REACH;
    int column = (int)fminf(x, SIDE - 2);
    int row = (int)fminf(y, SIDE - 2);
    x -= (float)column;
    y -= (float)row;
    return (1 - y) * ((1 - x) * rule_table[row][column] + x * rule_table[row][column + 1]) +
           y * ((1 - x) * rule_table[row + 1][column] + x * rule_table[row + 1][column + 1]);
}

float regulator_band(const struct regulator *regulator)
{
    return BAND_STEPS * regulator->seen_per_step;
}

/* Scale switching: each time the error falls within one cell of zero, the table is spread over that cell. */
static float fuzzy_steps(const struct regulator *regulator, float error, float change)
{
    float cell = regulator->scale.full / REACH;
    for (int scale = 1; scale < SCALES && fabsf(error) <= cell; scale++)
        cell /= REACH;
    float output = regulator_infer(error / cell, SWITCHING_LINE_PERIODS * change / cell);
    return OUTPUT_GAIN * output * cell / regulator->scale.per_step;
}

int regulator_step(struct regulator *regulator, float target, float measured, int moved)
{
    /* The change is taken from the measurement, so that a new target gives no kick. */
    float change = isnan(regulator->last_measured) ? 0 : regulator->last_measured - measured;
    float error = target - measured;
    regulator->last_measured = measured;
    if (moved != 0 && change != 0) {
        float expected = regulator->scale.per_step;
        float seen = clamp(-change / (float)moved, MIN_SEEN_SHARE * expected, MAX_SEEN_SHARE * expected);
        regulator->seen_per_step += (seen - regulator->seen_per_step) / 2;
    }

    if (regulator->kind == REGULATOR_UNIT_STEP)
        return (error > 0) - (error < 0);
    if (regulator->kind == REGULATOR_INTEGRAL)
        regulator->carry += INTEGRAL_GAIN * error / regulator->scale.per_step;
    else if (fabsf(error) > regulator_band(regulator))
        regulator->carry += fuzzy_steps(regulator, error, change);
    else
        regulator->carry = 0;
    regulator->carry = clamp(regulator->carry, -MAX_STEPS, MAX_STEPS);
    float steps = roundf(regulator->carry);
    regulator->carry -= steps;
    return (int)steps;
}

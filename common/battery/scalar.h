/* Small arithmetic helpers for the pure code. */
#pragma once

#include <math.h>

/* NAN gives `min`. */
static inline float clamp(float value, float min, float max)
{
    return value > min ? (value < max ? value : max) : min;
}

static inline float square(float value)
{
    return value * value;
}

/* Two independent errors together. */
static inline float quadrature(float first, float second)
{
    return sqrtf(first * first + second * second);
}

/* A first-order lag after `dt_s` of a steady input: exact for a step of any length. */
static inline float lagged(float state, float input, float dt_s, float tau_s)
{
    return state - (input - state) * expm1f(-dt_s / tau_s);
}

/* Reads a table of at least two values at a fractional index. Beyond either end it goes on straight. */
static inline float table_at(const float *table, int count, float place)
{
    int below = (int)clamp(place, 0, (float)(count - 2));
    return table[below] + (place - (float)below) * (table[below + 1] - table[below]);
}

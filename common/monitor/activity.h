/* The one activity detector: whether a vehicle is parked, charging or in use, from its speed and its current. */
#pragma once

#include "common/battery/situation.h"

/* Above a satellite fix's wander at rest, and below walking pace. */
#define MOVING_KMH 3.0f

/* False for NAN. */
static inline bool is_moving(float speed_kmh)
{
    return speed_kmh > MOVING_KMH;
}

/* Starts zeroed: with no history, a stationary vehicle is taken to be parked. */
struct activity_detector {
    float until_parked_s; /* if it neither moves nor draws current meanwhile */
    float charging_s;     /* for how long current has flowed in while stationary */
    float mean_rate;      /* over a minute */
};

/* `rate` is the current as a C-rate, positive on discharge. It and `speed_kmh` may each be NAN. */
struct usage activity_step(struct activity_detector *detector, float rate, float speed_kmh, float dt_s);

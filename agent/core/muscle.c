#include "agent/core/muscle.h"

#include "common/battery/scalar.h"

/* The paper gives none of these. Its equation 4 sums to a multiple of speed, so lengths are in km/h here. */
#define COMMAND_PER_KMH_S 0.32f   /* K_m */
#define LENGTH_PER_KMH 0.45f      /* K_m L */
#define REFLEX_PER_KMH 0.4f       /* K_m H K_r */
#define SPINDLE_DAMPING 0.015f    /* B_p / K_r */
#define SPINDLE_BIAS_KMH (-20.0f) /* x_p0; negative, or the damping would change sign */
#define FILTER_S 0.06f

enum {
    SPINDLE_HALVINGS = 16
};

void muscle_relax(struct muscle *muscle, float speed_kmh)
{
    muscle->spindle_kmh = -speed_kmh;
    muscle->reflex = 0;
    muscle->command = -LENGTH_PER_KMH * speed_kmh;
}

/* Backward Euler, by bisection: the fifth power is too stiff for an explicit step at 50 Hz. */
float muscle_spindle_step(float spindle_kmh, float length_kmh, float dt_s)
{
    float gap_kmh = length_kmh - spindle_kmh;
    float too_little = 0, too_much = 1; /* shares of the gap to close */
    for (int i = 0; i < SPINDLE_HALVINGS; i++) {
        float share = (too_little + too_much) / 2;
        float damping = SPINDLE_DAMPING * (fabsf(spindle_kmh + share * gap_kmh) - SPINDLE_BIAS_KMH);
        float load = (1 - share) * fabsf(gap_kmh) / damping;
        if (share * fabsf(gap_kmh) < dt_s * load * square(square(load)))
            too_little = share;
        else
            too_much = share;
    }
    return spindle_kmh + too_little * gap_kmh;
}

float muscle_step(struct muscle *muscle, float target_kmh, float speed_kmh, float min, float max, float dt_s)
{
    float length_kmh = -speed_kmh;
    muscle->command += COMMAND_PER_KMH_S * (speed_kmh - target_kmh) * dt_s;
    muscle->spindle_kmh = muscle_spindle_step(muscle->spindle_kmh, length_kmh, dt_s);
    float reflex = REFLEX_PER_KMH * (length_kmh - muscle->spindle_kmh);

    /* The paper filters the command too. An integral is smooth already, and a filter would be a second place to wind
     * up, which shows as a kick when the motor takes over from coasting. */
    muscle->reflex = lagged(muscle->reflex, reflex, dt_s, FILTER_S);

    float wanted = LENGTH_PER_KMH * length_kmh + muscle->reflex - muscle->command;
    float force = clamp(wanted, min, max);
    muscle->command += wanted - force; /* anti-windup */
    return force;
}

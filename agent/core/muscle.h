/* The muscle-like speed law of Lee, Shiah, Lee and Wu, "Intelligent Control of Electric Scooters", equations 1 to 4.
 *
 * Force is integral action on the speed error, a stiffness against speed itself, and the reflex of a spindle: a stiff
 * spring behind a damper that gives way with the fifth power of the load. So small disturbances meet a high gain and
 * large changes a low one. Force is a share of the motor's full current, which lets one tuning serve every vehicle. */
#pragma once

/* Zeroed, it stands still with no force. */
struct muscle {
    float command;     /* C in equation 1, times the stiffness */
    float spindle_kmh; /* x_p in equation 3 */
    float reflex;      /* H r in equation 2, filtered, times the stiffness */
};

/* Takes over at this speed with no force. */
void muscle_relax(struct muscle *muscle, float speed_kmh);

/* Returns a force from `min` to `max`. It does not wind up against either, so they may change at any step. */
float muscle_step(struct muscle *muscle, float target_kmh, float speed_kmh, float min, float max, float dt_s);

/* One step of equation 3 alone: the spindle's new position, which lies between its old one and the muscle's. */
float muscle_spindle_step(float spindle_kmh, float length_kmh, float dt_s);

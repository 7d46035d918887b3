/* From throttle and brake to a motor current, at 50 Hz: speed control, cruise, the brake, and speed caps.
 *
 * The throttle sets a speed, which the muscle-like law holds; in the open-loop mode it sets the current. Easing it
 * coasts. The motor holds the vehicle back only for the brake, for cruise, and above the cap. The brake always wins,
 * and no cap weakens it. With no speed reading the motor can brake but not drive. */
#pragma once

#include "agent/core/muscle.h"

#include <stdbool.h>

enum drive_law {
    DRIVE_MUSCLE,
    DRIVE_OPEN_LOOP,
    DRIVE_LAW_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const drive_law_names[DRIVE_LAW_COUNT + 1];

/* Zeroed, it never asks for any current. */
struct drive_config {
    enum drive_law law;
    float top_kmh;                  /* at full throttle */
    float motor_max_a, brake_max_a; /* the motor's ratings */
};

struct drive_input {
    float speed_kmh;
    float throttle, brake; /* from 0 to 1; NAN is released */
    bool cruise_button;    /* a press holds the present speed, and the next releases it */
    float cap_kmh;         /* the lowest of protection's, the operator's and the safe speed; NAN for none */
    float discharge_max_a, regen_max_a; /* what the pack allows now; NAN allows nothing */
    /* The converter's, from 0 to 1. The pack's current is this share of the motor's, so with NAN the motor keeps to the
     * pack's limits itself and starts more weakly. */
    float duty;
};

struct drive_output {
    float motor_a;    /* negative brakes; it never means reverse */
    float target_kmh; /* what the rider asks for, under the cap */
    float cap_kmh;    /* the ramped cap; give this one to a controller that limits speed itself */
    bool cruising;    /* until the brake, the button, a new twist of the throttle, or a loss of power or speed */
};

struct drive {
    struct drive_config config;
    struct drive_output output;
    struct muscle muscle;
    bool engaged; /* `muscle` has followed the speed up to now */
    float duty;
    float cruise_kmh;
    bool button_was_down, throttle_released;
};

void drive_init(struct drive *drive, const struct drive_config *config);

/* Takes any input. After a step longer than half a second the law starts afresh. Returns `&drive->output`. */
const struct drive_output *drive_step(struct drive *drive, const struct drive_input *input, float dt_s);

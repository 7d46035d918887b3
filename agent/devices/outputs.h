/* Switches, bleed resistors, the charger's converters and the lights, through GPIO, PWM and the LED class.
 *
 * Off is the safe state of every one. A group is off at the start, at the end, when one of its wires cannot be
 * written, and when the control loop has been silent for a second. */
#pragma once

#include "agent/devices/device.h"
#include "agent/devices/wiring.h"

/* Drives one group of the wiring, which has at least one wire. */
struct device *outputs_open(const struct wiring *wiring, enum wire_group group, int pwm_hz);

/* Voltages, currents, temperatures, levers and buttons, from IIO, hwmon and GPIO. */
#pragma once

#include "agent/devices/device.h"
#include "agent/devices/wiring.h"

/* Reads one group of the wiring, which has at least one wire. The temperature group is polled more slowly than
 * `period_ms`. */
struct device *inputs_open(const struct wiring *wiring, enum wire_group group, int period_ms);

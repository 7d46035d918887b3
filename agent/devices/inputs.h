/* Voltages, currents, temperatures, levers and buttons, from IIO, hwmon and GPIO. */
#pragma once

#include "agent/devices/device.h"
#include "agent/devices/wiring.h"

/* Reads one group of the wiring, which has at least one wire. Only the group of heat keeps a slower pace of its own. */
struct device *inputs_open(const struct wiring *wiring, enum wire_group group, int period_ms);

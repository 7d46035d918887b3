/* Position from gpsd; and speed and time, for a vehicle that has no better source of them. */
#pragma once

#include "agent/devices/device.h"

enum gpsd_time {
    GPSD_TIME_AUTO, /* while the system's clock is not synchronised */
    GPSD_TIME_ALWAYS,
    GPSD_TIME_NEVER,
    GPSD_TIME_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const gpsd_time_names[GPSD_TIME_COUNT + 1];

struct gpsd_config {
    char host[256]; /* empty for none */
    int port;
    enum gpsd_time time;
};

/* Copies `config`. Its observations carry a UTC and a monotonic time if the receiver's time is to be used, and
 * otherwise 0. */
struct device *gpsd_open(const struct gpsd_config *config, bool gives_speed);

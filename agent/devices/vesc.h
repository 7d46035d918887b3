/* The driver of VESC motor controllers. It never sends ALIVE, and each decision makes at most one command, so that the
 * controller's own time-out lets the motor coast as soon as the control loop stops. */
#pragma once

#include "agent/devices/device.h"
#include "agent/devices/frames/vesc_frame.h"
#include "common/base/file.h"

enum vesc_mode {
    VESC_WATCH, /* only reads */
    VESC_LIMIT, /* caps speed and battery current, under the controller's own throttle */
    VESC_DRIVE, /* sets the motor's current */
    VESC_MODE_COUNT,
};

enum vesc_levers {
    VESC_NO_LEVERS,
    VESC_THROTTLE,
    VESC_THROTTLE_AND_BRAKE,
    VESC_LEVERS_COUNT,
};

/* In the enums' order, then NULL. */
extern const char *const vesc_mode_names[VESC_MODE_COUNT + 1];
extern const char *const vesc_levers_names[VESC_LEVERS_COUNT + 1];

struct vesc_config {
    char port[PATH_SIZE]; /* empty for none */
    int baud;
    enum vesc_mode mode;
    enum vesc_levers levers;
    float battery_max_a;     /* no cap that is set goes above this */
    struct vesc_wheel wheel; /* with no diameter, the controller's own figures are used */
};

/* Copies `config`. */
struct device *vesc_open(const struct vesc_config *config);

/* "6.05"; empty until the controller has answered. */
const char *vesc_firmware(const struct device *device);

/* The sections of agent.conf that describe a vehicle's hardware. docs/vehicle.md lists the keys. */
#pragma once

#include "agent/devices/board.h"
#include "agent/devices/gpsd.h"
#include "agent/devices/vesc.h"
#include "agent/devices/wiring.h"
#include "common/base/setting.h"

struct devices_config {
    struct board_config board;
    struct vesc_config controller;
    struct gpsd_config position;
    struct wiring wiring;
    bool outputs_enabled;
    int pwm_hz;

    /* For the control core. Each is disabled unless the config allows the agent to act on it. */
    struct drive_config drive;
    struct charger_config charger;
};

enum {
    DEVICES_MAX_SETTINGS = 64
};

/* Include `rows` in the file's table. It points into itself, so it must stay where it is. */
struct devices_settings {
    struct setting rows[DEVICES_MAX_SETTINGS];
    struct wire_key {
        struct wiring *wiring;
        enum wire_role role;
    } keys[WIRE_ROLE_COUNT];
};

/* Also gives `config` its defaults. */
void devices_settings_init(struct devices_settings *settings, struct devices_config *config);

/* After the file has been read: checks that the keys agree. The error starts with the key at fault. */
MUST_CHECK bool devices_config_finish(struct devices_config *config, const struct battery_type *type,
                                      struct error *err);

bool devices_config_names_any(const struct devices_config *config);

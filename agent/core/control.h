/* The vehicle's whole control core behind one step: the monitor, which observes, and then what acts on its findings:
 * derating, balancing, the charger, lights and the drive.
 *
 *     control_init(&control, &config);
 *     control_input_clear(&input);
 *     input.monitor.reading = ...;
 *     const struct control_output *output = control_step(&control, &input, dt_s);
 *
 * Call it as often as monitor.h says. The outputs are advice until a driver carries them out. */
#pragma once

#include "agent/core/balancing.h"
#include "agent/core/charger.h"
#include "agent/core/derating.h"
#include "agent/core/drive.h"
#include "agent/core/lights.h"
#include "common/monitor/monitor.h"

struct control_config {
    struct battery_type type;       /* with its limits filled in */
    const struct cell_model *model; /* must outlast the control */
    enum method_id method;
    struct charger_config charger; /* zeros for none */
    struct drive_config drive;     /* zeros to ask nothing of the motor, and only work out the speed cap */
    bool is_presampled;            /* the source is a log, whose every row is worth gauging */
    enum current_sampling current_sampling;
};

struct control_input {
    struct monitor_input monitor; /* its `charger_present` is taken from `charger` */
    float throttle, brake;        /* from 0 to 1; NAN is released */
    float motor_duty;             /* the motor controller's, from 0 to 1, or NAN */
    float speed_cap_kmh;          /* the operator's, or NAN */
    float destination_km;         /* still to go, or NAN */
    bool cruise_button;
    struct charger_input charger;
};

struct control_output {
    struct monitor_output monitor; /* with the charger's events added */
    struct current_limits limits;
    bool regen_limited; /* tell the rider: the electric brake is weak */
    uint32_t balancing; /* bit 0 is the first bank */
    struct lights lights;
    struct channel_output channels[CHANNELS_MAX];

    bool cannot_arrive; /* no speed covers the destination; the cap is then the speed that gets furthest */

    enum speed_cap capped_by;  /* whose cap is the lowest */
    struct drive_output drive; /* the motor's current, the target speed, and the cap as far as it has come in */
};

struct control {
    struct control_output output;
    struct monitor monitor; /* callers may save and restore it between steps */
    struct drive drive;
    struct balancer balancer;
    struct charger charger;
};

void control_init(struct control *control, const struct control_config *config);

/* As monitor_swap_pack, and the charger starts again. */
void control_swap_pack(struct control *control, const char *pack_id, struct event_list *ended);

/* No reading, no rider, no cap, no charger. */
void control_input_clear(struct control_input *input);

/* `dt_s` is the time since the last step, and 0 for the first. Returns `&control->output`. */
const struct control_output *control_step(struct control *control, const struct control_input *input, float dt_s);

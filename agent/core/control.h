/* The vehicle's whole control core behind one step: protection first, then balancing and the charger, the gauge, and
 * last range and drive.
 *
 *     control_init(&control, &config);
 *     control_input_clear(&input);
 *     input.reading = ...;
 *     const struct control_output *output = control_step(&control, &input, dt_s);
 *
 * Call it at the source's rate, from 50 Hz to rows minutes apart, and keep calling it with a cleared reading while the
 * source is silent. The outputs are advice until a driver carries them out. */
#pragma once

#include "agent/core/balancing.h"
#include "agent/core/charger.h"
#include "agent/core/drive.h"
#include "agent/core/lights.h"
#include "agent/core/protection.h"
#include "agent/core/range.h"
#include "common/battery/gauge.h"

struct control_config {
    struct battery_type type;       /* with its limits filled in */
    const struct cell_model *model; /* must outlast the control */
    enum method_id method;
    struct charger_config charger; /* zeros for none */
    struct drive_config drive;     /* zeros to ask nothing of the motor, and only work out the speed cap */
};

struct control_input {
    /* Raw. NAN for a sensor that the source lacks, and for one whose value is stale: sensors.h tells them apart. */
    struct pack_reading reading;
    float throttle, brake;  /* from 0 to 1; NAN is released */
    float motor_duty;       /* the motor controller's, from 0 to 1, or NAN */
    float speed_cap_kmh;    /* the operator's, or NAN */
    float destination_km;   /* still to go, or NAN */
    bool banks_come_and_go; /* the banks' voltages are only overheard, so their absence is no fault */
    bool cruise_button;
    bool reset; /* releases the over-current latch; one step is enough */
    struct charger_input charger;
};

struct control_output {
    struct protection_verdict protection; /* the screened reading, this step's events, what is allowed and how much */
    bool full, low;
    bool regen_limited; /* tell the rider: the electric brake is weak */
    uint32_t balancing; /* bit 0 is the first bank */
    struct lights lights;
    struct channel_output channels[CHANNELS_MAX];

    bool estimated; /* the gauge ran in this step, on `gauged` and over `gauged_s` */
    struct pack_reading gauged;
    float gauged_s;
    struct pack_estimate estimate;
    float range_km;
    struct range_curve range_curve;
    bool cannot_arrive; /* no speed covers the destination; the cap is then the speed that gets furthest */

    enum speed_cap capped_by;  /* whose cap is the lowest */
    struct drive_output drive; /* the motor's current, the target speed, and the cap as far as it has come in */
};

struct control {
    struct battery_type type;
    struct control_output output;
    struct gauge gauge; /* callers may save, restore and skip it, and switch its model, between steps */
    struct range range; /* and likewise save and restore this, as range.h says */
    struct drive drive;
    struct protection protection;
    struct balancer balancer;
    struct charger charger;

    /* Since the gauge last ran. */
    float ungauged_s, counted_s, counted_as;

    int curve_point; /* the last that was renewed */
};

void control_init(struct control *control, const struct control_config *config);

/* Forgets all about the pack, a latched trip too, and keeps what is the vehicle's. No event says that a rule
 * of the old pack has let go. */
void control_swap_pack(struct control *control);

/* No reading, no rider, no cap, no charger. */
void control_input_clear(struct control_input *input);

/* `dt_s` is the time since the last step, and 0 for the first. Returns `&control->output`. */
const struct control_output *control_step(struct control *control, const struct control_input *input, float dt_s);

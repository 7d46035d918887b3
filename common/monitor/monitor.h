/* The monitor: one pure state machine that turns a pack's readings into estimates and events. The agent, `replay`, the
 * simulator and the server all go through it, so the same readings give the same answers in each. It only observes.
 *
 *     monitor_init(&monitor, &config);
 *     const struct monitor_output *output = monitor_step(&monitor, &(struct monitor_input){.reading = reading}, dt_s);
 *
 * Call it at the source's rate, from 50 Hz to rows minutes apart, and keep calling it with a cleared reading while a
 * live source is silent. common/wire/monitor_state.h saves and restores it. */
#pragma once

#include "common/monitor/bank_drift.h"
#include "common/monitor/gaps.h"
#include "common/monitor/gauge.h"
#include "common/monitor/protection.h"
#include "common/monitor/range.h"

struct monitor_config {
    struct battery_type type;       /* with its limits filled in */
    const struct cell_model *model; /* must outlast the monitor */
    enum method_id method;
    float top_kmh; /* where the range curve ends; 0 takes it from the size of the pack */
    enum current_sampling current_sampling;
    bool is_fast_source; /* the gauge then runs about once a second, on the mean current, and not at each reading */
    bool without_range_curve; /* for a caller that does not read it: it can cost more than all the rest */
};

struct monitor_input {
    /* Raw. NAN for a sensor that the source lacks, and for one whose value is stale: sensors.h tells them apart. */
    struct pack_reading reading;
    bool banks_come_and_go; /* the banks' voltages are only overheard, so their absence is no fault */
    bool charger_present;
    bool reset; /* releases the over-current latch; one step is enough */

    /* A box's, or NULL. With it and no current, charge and range come from the battery's own percentage. */
    const struct reported_state *reported;
};

struct monitor_output {
    struct protection_verdict protection; /* the screened reading, this step's events, and what is safe */
    bool full, low;
    enum activity activity;

    bool estimated; /* the gauge ran in this step, as `gauged` says */
    struct gauge_run gauged;
    struct pack_estimate estimate;
    float range_km;
    struct range_curve range_curve;

    bool lacks_current;  /* so the charge is the battery's own percentage, or a look-up of its voltage */
    float full_range_km; /* then: of this pack when full, to rank it by; NAN until half a charge has been ridden */
};

struct monitor {
    struct battery_type type;
    bool is_fast_source, without_range_curve;
    struct monitor_output output;

    /* The pack's. Callers may skip the gauge and switch its model between steps. */
    struct gauge gauge;
    struct bank_drift drift;

    /* The vehicle's, or true of this pack only while it stays in this vehicle. */
    char pack_id[ID_SIZE]; /* empty if the pack has no serial number */
    struct protection protection;
    struct range range;
    struct gap_detector gaps;
    struct mileage mileage;                   /* but for its `pack` */
    struct mileage_findings mileage_findings; /* as of the last step */
    bool has_estimate;                        /* the gauge has seen this pack's voltage since it came aboard */
    float ungauged_s, counted_s, counted_as;  /* since the gauge last ran */
    int curve_point;                          /* the last that was renewed */
};

void monitor_init(struct monitor *monitor, const struct monitor_config *config);

/* `dt_s` is the time since the last step, and 0 for the first. gaps.h says when it is a gap. Returns
 * `&monitor->output`. */
const struct monitor_output *monitor_step(struct monitor *monitor, const struct monitor_input *input, float dt_s);

/* The whole curve as of the last step, for a caller that is `without_range_curve` and wants one now and then. */
struct range_curve monitor_range_curve(const struct monitor *monitor);

/* Whether a reading is of another pack than the last. `pack_id` is empty if the serial number is not known just now,
 * and then `seen_swapped`, the source's own evidence of a swap, decides. */
bool monitor_is_other_pack(const struct monitor *monitor, const char *pack_id, bool seen_swapped);

/* Forgets all about the pack, a latched trip too, and keeps what is the vehicle's. `ended`, unless NULL, gets the end
 * of each condition that leaves with the old pack. */
void monitor_swap_pack(struct monitor *monitor, const char *pack_id, struct event_list *ended);

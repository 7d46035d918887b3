/* The vehicle's state at one step, for the end of a report and for `status`. */
#pragma once

#include "agent/devices/source.h"
#include "common/base/json.h"

struct snapshot {
    int64_t utc_ms;
    int bank_count;
    struct control_output output;
    struct event_list active;
    int channel_count;
    char pack_id[ID_SIZE], model_id[ID_SIZE];
    double lat, lon;
    float odometer_km, destination_left_km;
    float controller_temp_c, motor_temp_c;
    struct conditions conditions; /* of the devices */

    /* Left for the caller to fill in. */
    int64_t orders_revision;
    float parked_h;
    bool is_simulated;
    uint64_t suppressed; /* see struct source */
};

void snapshot_take(struct snapshot *snapshot, const struct control *control, const struct observation *observation);

struct sample snapshot_sample(const struct control_output *output, int64_t time_ms);

/* All but the samples, the events and the clocks. */
void snapshot_fill_report(const struct snapshot *snapshot, struct report *report);

/* Adds members named as in the REST API. */
void snapshot_write(const struct snapshot *snapshot, json_object *status);

/* "over_voltage on bank 3: 4.26 V" */
void snapshot_describe_event(const struct report_event *event, struct text *sentence);

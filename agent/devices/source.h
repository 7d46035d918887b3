/* Where the agent's readings come from, and where its decisions go: a log, a simulated vehicle, or real devices. */
#pragma once

#include "agent/core/control.h"
#include "agent/devices/conditions.h"

enum {
    OBSERVATION_MAX_EVENTS = 8
};

struct observation {
    int64_t monotonic_ms; /* never falls */
    int64_t utc_ms;
    struct control_input input; /* the readings, the rider and the charger */
    double lat, lon;            /* NAN with no fix */
    float odometer_km;
    float controller_temp_c, motor_temp_c;
    char pack_id[ID_SIZE]; /* empty if the pack has no serial number, or it is not known just now */
    bool pack_swapped;     /* since the last observation, as far as can be told without a serial number */
    struct conditions conditions;
    int event_count; /* the source's own events; the agent timestamps them */
    struct report_event events[OBSERVATION_MAX_EVENTS];
};

/* Makes everything unknown. */
void observation_clear(struct observation *observation);

enum source_result {
    SOURCE_OBSERVED,
    SOURCE_WAITING,
    SOURCE_ENDED,
    SOURCE_FAILED,
};

/* The first member of each kind of source. */
struct source {
    /* Never blocks. `observation` comes with everything unknown. While waiting, `*wait_ms` says for how long. */
    enum source_result (*poll)(struct source *source, struct observation *observation, int64_t *wait_ms,
                               struct error *err);

    /* Carries out the decisions on the last observation. NULL for a source that cannot act. */
    void (*apply)(struct source *source, const struct control_output *output);

    /* Whether to suppress an event from protection, because the source has already reported its cause. May be NULL. */
    bool (*suppresses)(struct source *source, const struct event *event);
    uint64_t suppressed; /* a bit for each kind that is active but suppressed */

    void (*close)(struct source *source);

    bool is_presampled; /* every row is worth keeping */
    bool can_wait;      /* for the disk, because no real vehicle depends on it */
    bool is_simulated;
};

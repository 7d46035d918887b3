/* Where the agent's readings come from, and where its decisions go: a log, a simulated vehicle, or real devices. */
#pragma once

#include "agent/core/control.h"
#include "common/wire/report.h"

enum {
    OBSERVATION_MOST_EVENTS = 8
};

struct observation {
    int64_t monotonic_ms; /* never falls */
    int64_t utc_ms;
    struct control_input input; /* the readings, the rider and the charger */
    double lat, lon;            /* NAN with no fix */
    float odometer_km;
    char pack_id[ID_SIZE]; /* empty if the pack has no serial number, or it is not known just now */
    int event_count;       /* the source's own news; the agent gives them their time */
    struct report_event events[OBSERVATION_MOST_EVENTS];
};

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

    void (*close)(struct source *source);

    bool is_presampled; /* every row is worth keeping */
    bool can_wait;      /* for the disk, because no real vehicle depends on it */
    bool is_simulated;
};

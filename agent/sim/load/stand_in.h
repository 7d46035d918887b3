/* One vehicle of a load: it keeps each report until it is acknowledged, and sends and resends as an agent does. */
#pragma once

#include "agent/link/window.h"
#include "agent/sim/load/recording.h"
#include "common/wire/ack.h"
#include "common/wire/mqtt.h"

enum {
    LATENCY_BUCKETS = 10001 /* of a millisecond each; the last takes all that were slower */
};

struct load_tally {
    int64_t made, stored, refused, sent;
    int64_t latencies[LATENCY_BUCKETS]; /* of live reports that asked, from their making to the answer */
};

struct stand_in {
    char id[ID_SIZE];
    struct mqtt *mqtt;
    const struct recording *recording;
    struct load_tally *tally;
    bool has_ended; /* it will make no more reports */

    struct sender sender;
    struct window window;
    unsigned connection;
    uint64_t last_sequence, backlog;
    struct kept_report {
        uint64_t sequence;
        int64_t made_ms;
    } * kept; /* the oldest first */
    int kept_count, kept_capacity;
};

/* Gives it a new stream, and `backlog` reports of the time just past. The first five members are the caller's. */
void stand_in_begin(struct stand_in *stand_in, int backlog, int backlog_per_s);
void stand_in_free(struct stand_in *stand_in);

/* Makes a report, and sends it if there is a connection. */
void stand_in_report(struct stand_in *stand_in, bool may_defer);

/* Whether it has a report that is still to be sent, or has asked for an acknowledgement that has not come. */
bool stand_in_is_waiting(const struct stand_in *stand_in);

void stand_in_hear(struct stand_in *stand_in, const struct ack *ack);

/* Sends what has timed out, and the backlog at its pace. */
void stand_in_attend(struct stand_in *stand_in);

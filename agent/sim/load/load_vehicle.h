/* One vehicle of a load: it keeps each report until it is acknowledged, and sends and resends as an agent does. */
#pragma once

#include "agent/link/send_order.h"
#include "agent/sim/load/recording.h"
#include "common/wire/ack.h"
#include "common/wire/mqtt.h"

enum {
    LATENCY_BUCKETS = 10001 /* of a millisecond each; the last takes all that were slower */
};

struct load_stats {
    int64_t made, stored, refused, sent;
    int64_t latencies[LATENCY_BUCKETS]; /* from creation to ack, of live reports that requested one */
};

struct load_vehicle {
    char id[ID_SIZE];
    struct mqtt *mqtt;
    const struct recording *recording;
    struct load_stats *stats;
    bool has_ended; /* it will make no more reports */

    struct sender sender;
    struct send_order order;
    bool may_defer; /* the report that is being sent */
    uint64_t last_sequence, backlog;
    struct kept_report {
        uint64_t sequence;
        int64_t made_ms;
    } * kept; /* the oldest first */
    int kept_count, kept_capacity;
};

/* Gives it a new stream, and `backlog` reports of the time just past. The first five members are the caller's. */
void load_vehicle_begin(struct load_vehicle *vehicle, int backlog, int backlog_per_s);
void load_vehicle_free(struct load_vehicle *vehicle);

/* Makes a report, and sends it if there is a connection. */
void load_vehicle_report(struct load_vehicle *vehicle, bool may_defer);

/* Whether it has a report that is still to be sent, or has asked for an acknowledgement that has not come. */
bool load_vehicle_is_waiting(const struct load_vehicle *vehicle);

void load_vehicle_receive_ack(struct load_vehicle *vehicle, const struct ack *ack);

/* Sends what has timed out, and the backlog at its pace. */
void load_vehicle_poll(struct load_vehicle *vehicle);

/* The thread that owns the disk and the network: it spools what is posted, sends it, and deletes it when the server has
 * acknowledged it. Alarms go first, in the order in which they happened, then the newest report, then the backlog from
 * its oldest. After a long outage the newest report goes first. */
#pragma once

#include "agent/link/spool.h"
#include "common/wire/mqtt.h"

enum {
    UPLINK_MAX_DOWNLINKS = 5
};

/* A topic on which the server publishes to this vehicle. */
struct downlink {
    const char *leaf;
    void (*receive)(void *context, const void *payload, size_t size); /* on the MQTT thread: be quick */
    void *context;
};

/* Other work that needs the disk or the connection. It is called on the uplink's thread each time that wakes: at least
 * every few seconds while connected, and whenever a downlink has received or the connection has changed. */
struct poll_hook {
    void (*work)(void *context, struct mqtt *mqtt); /* may be NULL */
    void *context;
};

struct uplink_options {
    const char *vehicle_id;
    const struct mqtt_broker *broker;
    int backlog_per_s; /* 0: as fast as it is acknowledged */
    bool is_endless;   /* more reports will always follow, so some may defer their acknowledgement */
    struct downlink downlinks[UPLINK_MAX_DOWNLINKS];
    struct poll_hook poll_hook;
};

struct uplink_summary {
    bool connected;
    int64_t acknowledged_ms; /* the monotonic clock at the last acknowledgement; 0 if there has been none */
    int unspooled_reports;
    bool any_refused; /* by the server, for good, since the start */
    struct spool_summary spool;
};

struct uplink;

/* The spool is the thread's until uplink_stop. */
struct uplink *uplink_start(const struct uplink_options *options, struct spool *spool, struct error *err);

/* Copies a report, which may be NULL, and states, to be stored in one transaction. Never waits on disk or network. */
void uplink_post(struct uplink *uplink, const struct report *report, const struct spool_state *states, int state_count);

/* Copies a message that is not spooled, to go once on the present connection. False if there is none, or another such
 * message is still waiting. `leaf` must last. Never waits. */
bool uplink_send(struct uplink *uplink, const char *leaf, const char *text);

/* For a source that can wait, and would otherwise outrun the disk. */
bool uplink_is_busy(struct uplink *uplink);

struct uplink_summary uplink_summarise(struct uplink *uplink);

/* Spools what is posted, and gives a working connection a moment to deliver it. Takes NULL. */
void uplink_stop(struct uplink *uplink);

/* Which of the unacknowledged reports go next: alarms, then the newest, then the backlog at its pace. The agent and the
 * load generator both send by it. */
#pragma once

#include "agent/link/window.h"

/* The reports that wait for an acknowledgement, wherever they are kept. */
struct unacked_reports {
    void *context;
    int64_t count;
    int (*list)(void *context, enum spool_order order, struct report_key *keys, int max); /* as spool_list */
    /* Publishes it, and adds it to the window. Only a routine one may defer its acknowledgement. */
    void (*send)(void *context, struct report_key key, bool is_routine);
};

/* Starts zeroed, but for window_init. */
struct send_order {
    struct window window;
    unsigned connection; /* the last one seen */
    bool newest_is_due;  /* the caller sets it when it has made a report */
};

/* `connection` is mqtt_connection's. `more_will_come` says that a later report can ask for deferred acknowledgements.
 * False, with nothing sent, when the server has been silent for so long that it is time to try a new connection. */
MUST_CHECK bool send_due_reports(struct send_order *order, const struct unacked_reports *reports, unsigned connection,
                                 bool more_will_come);

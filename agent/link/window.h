/* The send window: which reports are in flight, when they time out, and how fast the backlog may be sent. No I/O and no
 * clock.
 *
 * The backlog is clocked by acknowledgements, so a slow server slows its fleet. While the server is silent only one old
 * report at a time goes out, with exponential backoff, to save SIM data.
 *
 * While all is well, only one report a minute asks for an acknowledgement, which then covers those before it. Each one
 * saved is a quarter of a report's cost on the SIM plan, and half of its cost to the broker. */
#pragma once

#include "agent/link/spool.h"
#include "common/wire/ack.h"

enum {
    WINDOW_SIZE = 64,
    WINDOW_PACED_BACKLOG = 8,
    WINDOW_ASK_EVERY_MS = 55000,
    WINDOW_MAX_DEFERRED = 5,
    WINDOW_LONGEST_DEFERRAL_MS = 6 * 60 * 1000, /* beyond a parked vehicle's next report */
    WINDOW_FIRST_TIMEOUT_MS = 3000,
    WINDOW_LONGEST_TIMEOUT_MS = 120000,
    WINDOW_FIRST_RECONNECT_MS = 30000,
    WINDOW_LONGEST_RECONNECT_MS = 30 * 60 * 1000,
};

struct window {
    struct {
        struct report_key key;
        int64_t sent_ms;
    } in_flight[WINDOW_SIZE];
    int count;
    int deferred;     /* how many of the newest have not requested an ack, and so have no time-out yet */
    bool has_ack;     /* this connection has received an ack */
    int64_t asked_ms; /* when an ack was last requested */

    int backlog_per_s; /* 0: as fast as it is acknowledged */
    int64_t backlog_due_ms;
    int64_t timeout_ms;
    int64_t backed_off_ms; /* when it was last doubled */
    bool silent;           /* a report has timed out, and nothing has been acknowledged since */
    int64_t silent_since_ms;
    int64_t reconnect_after_ms; /* of silence from the server */
};

void window_init(struct window *window, int backlog_per_s);

/* On a new connection nothing is in flight. */
void window_restart(struct window *window);

bool window_holds(const struct window *window, struct report_key key);

/* Whether a routine report that has just been made may be sent without requesting an ack, when `kept` others are
 * unacknowledged. */
bool window_may_defer(const struct window *window, int64_t kept, int64_t now_ms);

/* A full window forgets its oldest, so that there is always room for an alarm. */
void window_add(struct window *window, struct report_key key, bool defers, int64_t now_ms);
void window_acknowledge(struct window *window, struct report_key key, int64_t now_ms);

/* Removes the reports in flight that a cumulative ack covers, and lists them. Returns how many. */
int window_take_run(struct window *window, const struct ack_run *run, struct report_key keys[WINDOW_SIZE]);

/* For when no later report will come: removes the last deferred report, so that it is resent and requests an ack for
 * them all. */
void window_stop_deferring(struct window *window);

/* Removes reports that have timed out, so that they may be resent. Returns true when it is time to try a new
 * connection. */
bool window_expire(struct window *window, int64_t now_ms);

/* Whether a report of the backlog may go now. A true result counts against the rate limit. */
bool window_admit_backlog(struct window *window, int64_t now_ms);

/* When the next time-out or turn of the backlog comes, or INT64_MAX. */
int64_t window_next_ms(const struct window *window, int64_t now_ms);

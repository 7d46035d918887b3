/* Which reports are on their way, when to give up on them, and how fast the backlog may follow. No I/O and no clock.
 *
 * The backlog is clocked by acknowledgements, so a slow server slows its fleet. While the server is silent only one
 * old report at a time goes out, ever more rarely, which spares the SIM plan. */
#pragma once

#include "agent/link/spool.h"

enum {
    WINDOW_SIZE = 64,
    WINDOW_PACED_BACKLOG = 8,
    WINDOW_FIRST_TIMEOUT_MS = 3000,
    WINDOW_LONGEST_TIMEOUT_MS = 120000,
    WINDOW_FIRST_PATIENCE_MS = 30000,
    WINDOW_LONGEST_PATIENCE_MS = 30 * 60 * 1000,
};

struct window {
    struct {
        struct report_key key;
        int64_t sent_ms;
    } flights[WINDOW_SIZE];
    int count;

    int backlog_per_s; /* 0: as fast as it is acknowledged */
    int64_t backlog_due_ms;
    int64_t timeout_ms;
    int64_t backed_off_ms; /* when it was last doubled */
    bool silent;           /* a report has timed out, and nothing has been acknowledged since */
    int64_t silent_since_ms;
    int64_t patience_ms; /* with silence, before the connection itself is doubted */
};

void window_init(struct window *window, int backlog_per_s);

/* On a new connection nothing is on its way. */
void window_restart(struct window *window);

bool window_holds(const struct window *window, struct report_key key);

/* A full window forgets its oldest, so that there is always room for an alarm. */
void window_add(struct window *window, struct report_key key, int64_t now_ms);
void window_acknowledge(struct window *window, struct report_key key, int64_t now_ms);

/* Forgets what has timed out, so that it may go again. Returns true when it is time to try a new connection. */
bool window_expire(struct window *window, int64_t now_ms);

/* Whether a report of the backlog may go now. A yes counts against the pace. */
bool window_admit_backlog(struct window *window, int64_t now_ms);

/* When the next time-out or turn of the backlog comes, or INT64_MAX. */
int64_t window_next_ms(const struct window *window, int64_t now_ms);

/* Turns the control loop's steps into samples, and samples into reports, at the pace that the vehicle's activity asks:
 *
 *               a sample every   a report every
 *   in use      1 s              10 s
 *   charging    10 s             2 min
 *   parked      1 min            4 min
 *
 * Out of use, the last minute is held back at one sample a second before it is thinned, so that an alarm, or a ride,
 * can take it along whole. No I/O and no clock. */
#pragma once

#include "common/wire/report.h"

enum {
    REPORTER_LEAD_UP_S = 60
};

/* Averages the current over the steps or samples that one sample stands for. */
struct current_mean {
    double charge_ams;
    int64_t span_ms;
};

/* Every time in here, the samples' too, is by the monotonic clock. */
struct reporter {
    bool keep_all;
    void (*emit)(void *context, struct report *report);
    void *context;

    bool started, hurried;
    enum activity activity;
    int64_t active_ms; /* when it was last not parked */

    struct sample step; /* the latest */
    bool step_is_sampled;
    struct current_mean since_sample;
    int64_t sampled_ms;

    struct sample recent[REPORTER_LEAD_UP_S + 2]; /* a ring */
    int recent_first, recent_count;
    int64_t retired_ms, kept_ms, reported_ms;
    struct current_mean since_kept;

    struct report report;
};

/* `emit` gets each finished report, with only its samples, events and bank count filled in, and may change it.
 * With `keep_all` nothing is thinned beyond one sample a second: a log has been sampled already. */
void reporter_init(struct reporter *reporter, const struct battery_type *type, bool keep_all,
                   void (*emit)(void *context, struct report *report), void *context);

/* Takes one step, at any rate, with the monitor's activity and the events that it raised. Times must not fall. */
void reporter_step(struct reporter *reporter, const struct sample *step, enum activity activity,
                   const struct report_event *events, int event_count);

/* For how long it has been parked; NAN if it is not. */
float reporter_parked_h(const struct reporter *reporter);

/* Makes the next step end a report. */
void reporter_hurry(struct reporter *reporter);

/* Reports now what has not been reported, and the next step at once: before a stop, or a change of pack. */
void reporter_flush(struct reporter *reporter);

/* What the control loop has posted and the spool has not yet taken. */
#pragma once

#include "agent/link/spool.h"

enum {
    OUTBOX_MAX_REPORTS = 64, /* ten minutes of riding, should the disk hang */
    OUTBOX_MAX_STATES = 48,
};

/* Owns all that it points to. */
struct outbox_batch {
    struct report *reports[OUTBOX_MAX_REPORTS];
    int report_count;
    struct spool_state states[OUTBOX_MAX_STATES];
    int state_count;
    int dropped_reports;
};

/* Copies the report. A full batch drops its oldest routine report, or failing that its oldest. */
void outbox_add_report(struct outbox_batch *batch, const struct report *report);

/* Copies the state, in place of any earlier one of that name. */
void outbox_add_state(struct outbox_batch *batch, const struct spool_state *state);

/* Leaves it empty. */
void outbox_release(struct outbox_batch *batch);

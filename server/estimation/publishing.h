/* The end of a round: each box's mark, and for those that have caught up, their vehicle's "latest" and alerts. */
#pragma once

#include "server/estimation/pass.h"

enum {
    OUTCOME_PACKED_MAX = 1024
};

/* Where one box's pass has left it. Starts zeroed. */
struct box_outcome {
    bool is_cached;
    int sample_count; /* with 0 there was no pass, and the rest means nothing */
    struct box_progress progress;
    bool is_caught_up;
    int64_t release; /* that it has just reached, or 0 */

    /* From its tracker. */
    char id[ID_SIZE];
    int64_t position, fixed_ms;
    struct box_sample known;
    unsigned estimated;
    size_t packed_size;
    char packed[OUTCOME_PACKED_MAX]; /* a report that holds the estimates */
};

MUST_CHECK bool outcome_take(struct box_outcome *outcome, const struct tracker *tracker, struct error *err);

/* They are in the order of their ids. */
MUST_CHECK bool outcomes_publish(struct db *db, struct box_outcome *outcomes, int count, struct error *err);

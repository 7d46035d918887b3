/* A leaky bucket that counts in time: each use costs the time that the steady rate needs to earn it, and up to a
 * burst's worth may be spent ahead. No clock and no lock of its own. */
#pragma once

#include <stdint.h>

/* Starts zeroed, with its whole burst. */
struct rate_limit {
    double refilled_ms; /* when all that was spent will have been earned again */
};

/* What is left of the burst. It is negative after a use that cost more than there was. */
double rate_limit_left_ms(const struct rate_limit *limit, double burst_ms, int64_t now_ms);

void rate_limit_spend(struct rate_limit *limit, double cost_ms, int64_t now_ms);

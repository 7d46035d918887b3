/* Time that may be spent at a steady rate, or saved up for a burst. It starts zeroed, and full. */
#pragma once

#include "common/base/clock.h"

struct allowance {
    int64_t repaid_ms; /* when all that was spent will have been earned again */
};

static inline bool allowance_is_left(const struct allowance *allowance, int64_t burst_ms)
{
    return allowance->repaid_ms - clock_monotonic_ms() < burst_ms;
}

static inline void allowance_spend(struct allowance *allowance, int64_t cost_ms)
{
    int64_t now_ms = clock_monotonic_ms();
    allowance->repaid_ms = (allowance->repaid_ms > now_ms ? allowance->repaid_ms : now_ms) + cost_ms;
}

#include "common/base/rate_limit.h"

#include <math.h>

double rate_limit_left_ms(const struct rate_limit *limit, double burst_ms, int64_t now_ms)
{
    return burst_ms - fmax(limit->refilled_ms - (double)now_ms, 0);
}

void rate_limit_spend(struct rate_limit *limit, double cost_ms, int64_t now_ms)
{
    limit->refilled_ms = fmax(limit->refilled_ms, (double)now_ms) + cost_ms;
}

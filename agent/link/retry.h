/* When to repeat a request that the server has not answered. Zeroed, it is due at once. */
#pragma once

#include "common/base/clock.h"

enum {
    RETRY_FIRST_WAIT_MS = 5000,
    RETRY_LONGEST_WAIT_MS = 6 * 3600 * 1000,
};

struct retry {
    int64_t due_ms; /* on the monotonic clock */
    int64_t wait_ms;
};

static inline void retry_note_sent(struct retry *retry, int64_t now_ms)
{
    retry->wait_ms = retry->wait_ms ? time_earlier(2 * retry->wait_ms, RETRY_LONGEST_WAIT_MS) : RETRY_FIRST_WAIT_MS;
    retry->due_ms = now_ms + retry->wait_ms;
}

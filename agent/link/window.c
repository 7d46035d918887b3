#include "agent/link/window.h"

#include "common/base/clock.h"

#include <string.h>

enum {
    TIMEOUT_ROUND_TRIPS = 4
};

void window_init(struct window *window, int backlog_per_s)
{
    *window = (struct window){
        .backlog_per_s = backlog_per_s,
        .timeout_ms = WINDOW_FIRST_TIMEOUT_MS,
        .reconnect_after_ms = WINDOW_FIRST_RECONNECT_MS,
    };
}

void window_restart(struct window *window)
{
    window->count = window->deferred = 0;
    window->has_ack = false;
    window->timeout_ms = WINDOW_FIRST_TIMEOUT_MS;
}

static int find(const struct window *window, struct report_key key)
{
    for (int i = 0; i < window->count; i++) {
        if (window->in_flight[i].key.stream == key.stream && window->in_flight[i].key.sequence == key.sequence)
            return i;
    }
    return -1;
}

/* Keeps `in_flight` in the order of sending. */
static void forget(struct window *window, int at)
{
    window->deferred -= at >= window->count - window->deferred;
    window->count--;
    memmove(&window->in_flight[at], &window->in_flight[at + 1],
            (size_t)(window->count - at) * sizeof window->in_flight[0]);
}

bool window_holds(const struct window *window, struct report_key key)
{
    return find(window, key) >= 0;
}

bool window_may_defer(const struct window *window, int64_t kept, int64_t now_ms)
{
    return window->has_ack && !window->silent && kept == window->deferred && kept < WINDOW_MAX_DEFERRED &&
           now_ms - window->asked_ms < WINDOW_ASK_EVERY_MS;
}

void window_add(struct window *window, struct report_key key, bool defers, int64_t now_ms)
{
    if (window->count == WINDOW_SIZE)
        forget(window, 0);
    window->in_flight[window->count].key = key;
    window->in_flight[window->count++].sent_ms = now_ms;
    window->deferred++;
    if (defers)
        return;
    for (; window->deferred > 0; window->deferred--)
        window->in_flight[window->count - window->deferred].sent_ms = now_ms;
    window->asked_ms = now_ms;
}

int window_take_run(struct window *window, const struct ack_run *run, struct report_key keys[WINDOW_SIZE])
{
    int count = 0;
    for (int i = window->count - 1; i >= 0; i--) {
        struct report_key key = window->in_flight[i].key;
        if (key.stream != run->stream || key.sequence < run->first || key.sequence > run->last)
            continue;
        keys[count++] = key;
        forget(window, i);
    }
    return count;
}

void window_stop_deferring(struct window *window)
{
    if (window->deferred > 0)
        forget(window, window->count - 1);
}

/* When the oldest report in flight times out. */
static int64_t deadline_ms(const struct window *window)
{
    if (window->count == 0)
        return INT64_MAX;
    return window->in_flight[0].sent_ms +
           (window->deferred == window->count ? WINDOW_LONGEST_DEFERRAL_MS : window->timeout_ms);
}

void window_acknowledge(struct window *window, struct report_key key, int64_t now_ms)
{
    window->has_ack = true;
    window->silent = false;
    window->reconnect_after_ms = WINDOW_FIRST_RECONNECT_MS;
    int at = find(window, key);
    if (at < 0)
        return;
    int64_t timeout_ms = TIMEOUT_ROUND_TRIPS * (now_ms - window->in_flight[at].sent_ms);
    window->timeout_ms = timeout_ms < WINDOW_FIRST_TIMEOUT_MS ? WINDOW_FIRST_TIMEOUT_MS
                                                              : time_earlier(timeout_ms, WINDOW_LONGEST_TIMEOUT_MS);
    forget(window, at);
}

bool window_expire(struct window *window, int64_t now_ms)
{
    int64_t sent_ms = INT64_MIN;
    while (now_ms >= deadline_ms(window)) {
        if (window->deferred < window->count)
            sent_ms = window->in_flight[0].sent_ms;
        forget(window, 0);
    }
    /* Reports that were lost together back off once, not once each. */
    if (sent_ms < window->backed_off_ms)
        return false;
    window->backed_off_ms = now_ms;
    window->timeout_ms = time_earlier(2 * window->timeout_ms, WINDOW_LONGEST_TIMEOUT_MS);
    if (!window->silent)
        window->silent_since_ms = now_ms;
    window->silent = true;
    if (now_ms - window->silent_since_ms < window->reconnect_after_ms)
        return false;
    window->silent_since_ms = now_ms;
    window->reconnect_after_ms = time_earlier(2 * window->reconnect_after_ms, WINDOW_LONGEST_RECONNECT_MS);
    return true;
}

bool window_admit_backlog(struct window *window, int64_t now_ms)
{
    int room = window->backlog_per_s ? WINDOW_PACED_BACKLOG : WINDOW_SIZE / 2;
    if (window->count >= (window->silent ? 1 : room) || now_ms < window->backlog_due_ms)
        return false;
    if (window->backlog_per_s)
        window->backlog_due_ms = now_ms + MS_PER_SECOND / window->backlog_per_s;
    return true;
}

int64_t window_next_ms(const struct window *window, int64_t now_ms)
{
    int64_t turn_ms = window->backlog_due_ms > now_ms ? window->backlog_due_ms : INT64_MAX;
    return time_earlier(turn_ms, deadline_ms(window));
}

#include "server/http/shared_replies.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/rate_limit.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    FRESH_MS = 2000,
    TIME_SHARE = 5, /* building a route's reply may take one part in this many of the time */
    BURST_MS = 5000,
};

struct copy {
    struct copy *next;
    const struct route *route;
    struct reply reply;
    int64_t made_ms;
    bool is_being_made;
    struct rate_limit time;
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t made;
    struct copy *first;
} copies = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

static struct copy *copy_of(const struct route *route)
{
    struct copy **place = &copies.first;
    while (*place && (*place)->route != route)
        place = &(*place)->next;
    if (!*place) {
        *place = memory_new(1, sizeof **place);
        (*place)->route = route;
    }
    return *place;
}

static bool has_time_left(const struct copy *copy)
{
    return rate_limit_left_ms(&copy->time, BURST_MS, clock_monotonic_ms()) > 0;
}

static bool is_fresh(const struct copy *copy)
{
    return copy->reply.response && clock_monotonic_ms() - copy->made_ms < FRESH_MS;
}

/* Releases the lock meanwhile. */
static void make(struct copy *copy, struct request *request)
{
    copy->is_being_made = true;
    pthread_mutex_unlock(&copies.lock);
    int64_t began_ms = clock_monotonic_ms();
    request->db = pool_take(request->server->pool, BORROWER_PUBLIC, &request->err);
    struct reply reply = reply_finished(copy->route->handle(request));
    pool_give(request->server->pool, request->db);
    request->db = NULL;
    pthread_mutex_lock(&copies.lock);

    reply_release(copy->reply);
    copy->reply = reply;
    copy->made_ms = clock_monotonic_ms();
    copy->is_being_made = false;
    /* No debt builds up, so that after a slow period the replies are soon fresh again. */
    if (has_time_left(copy))
        rate_limit_spend(&copy->time, (double)time_earlier(TIME_SHARE * (copy->made_ms - began_ms), FRESH_MS),
                         copy->made_ms);
    pthread_cond_broadcast(&copies.made);
}

struct reply reply_shared(struct request *request, const struct route *route)
{
    pthread_mutex_lock(&copies.lock);
    struct copy *copy = copy_of(route);
    bool has_waited = false;
    while (copy->is_being_made && !is_fresh(copy)) {
        if (!has_waited && client_is_over_limit(request->client)) {
            pthread_mutex_unlock(&copies.lock);
            return reply_busy();
        }
        pthread_cond_wait(&copies.made, &copies.lock);
        has_waited = true;
    }
    if (!is_fresh(copy) || (!has_waited && !copy->is_being_made && has_time_left(copy)))
        make(copy, request);
    struct reply reply = reply_share(&copy->reply);
    pthread_mutex_unlock(&copies.lock);
    return reply;
}

void shared_replies_free(void)
{
    while (copies.first) {
        struct copy *copy = copies.first;
        copies.first = copy->next;
        reply_release(copy->reply);
        free(copy);
    }
}

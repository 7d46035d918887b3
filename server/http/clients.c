#include "server/http/clients.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "server/runtime/metrics.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <time.h>

enum {
    MIN_BYTES_PER_S = 16 << 10, /* a body or a reply gets this much more time than the headers */
    SMALL_BYTES = 8 << 10,      /* a buffer up to this is part of what any connection costs */
    MAX_TOKEN_BUFFER_BYTES = 32 << 20,
    MAX_PUBLIC_BUFFER_BYTES = 16 << 20,
    MAX_WORKING_EACH = 128,
    MAX_WORKING = 3 * CLIENTS_MAX / 4,
    CATCH_UP_MS = 10,
};

enum phase {
    PHASE_HEADERS,
    PHASE_BODY,
    PHASE_WORK,
    PHASE_READING,
    PHASE_LEAVING,
};

struct client {
    LIST_ENTRY(client) link;
    struct clients *clients;
    int socket;
    enum phase phase;
    int64_t since_ms; /* in this phase */
    borrower_id borrower;
    struct buffer_use held;
    size_t spooled_bytes;
};

struct clients {
    pthread_mutex_t lock;
    LIST_HEAD(, client) all;
    int64_t timeout_ms;
    pthread_t deadline_thread;
    pthread_cond_t stopped;
    bool stopping;
};

static bool is_waited_on(const struct client *client)
{
    return client->phase != PHASE_WORK && client->phase != PHASE_LEAVING;
}

static bool is_public(const struct client *client)
{
    return client->borrower == BORROWER_PUBLIC;
}

/* Its thread then finds the connection closed. */
static void cut_off(struct client *client, enum metric reason)
{
    /* Otherwise the kernel would go on offering what is left of the reply. */
    static const struct linger reset = {.l_onoff = 1};
    if (client->phase == PHASE_READING)
        setsockopt(client->socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    shutdown(client->socket, SHUT_RDWR);
    client->phase = PHASE_LEAVING;
    client->held = (struct buffer_use){0};
    metric_add(reason, 1);
}

static struct client *slower_of(struct client *slowest, struct client *other)
{
    return !slowest || other->since_ms <= slowest->since_ms ? other : slowest;
}

/* Deadlines */

static int64_t deadline_ms(const struct client *client)
{
    int64_t transfer_ms = (int64_t)(client->held.size + client->spooled_bytes) * MS_PER_SECOND / MIN_BYTES_PER_S;
    return client->since_ms + client->clients->timeout_ms + transfer_ms;
}

static void *keep_deadlines(void *context)
{
    struct clients *clients = context;
    pthread_mutex_lock(&clients->lock);
    while (!clients->stopping) {
        int64_t now_ms = clock_monotonic_ms();
        struct client *client;
        LIST_FOREACH (client, &clients->all, link) {
            if (is_waited_on(client) && now_ms > deadline_ms(client))
                cut_off(client, METRIC_HTTP_CUT_TIMEOUT);
        }
        struct timespec next;
        clock_gettime(CLOCK_MONOTONIC, &next);
        next.tv_sec++;
        pthread_cond_clockwait(&clients->stopped, &clients->lock, CLOCK_MONOTONIC, &next);
    }
    pthread_mutex_unlock(&clients->lock);
    return NULL;
}

struct clients *clients_start(int timeout_s)
{
    struct clients *clients = memory_new(1, sizeof *clients);
    clients->timeout_ms = timeout_s * MS_PER_SECOND;
    pthread_mutex_init(&clients->lock, NULL);
    pthread_cond_init(&clients->stopped, NULL);
    if (pthread_create(&clients->deadline_thread, NULL, keep_deadlines, clients) != 0)
        abort(); /* out of memory */
    return clients;
}

void clients_stop(struct clients *clients)
{
    pthread_mutex_lock(&clients->lock);
    clients->stopping = true;
    pthread_cond_signal(&clients->stopped);
    pthread_mutex_unlock(&clients->lock);
    pthread_join(clients->deadline_thread, NULL);
    free(clients);
}

/* Connection slots */

/* Frees one if all are taken. Returns how many clients are leaving. */
static int free_a_slot(struct clients *clients)
{
    int public_count = 0, token_count = 0, leaving_count = 0;
    struct client *client, *slowest_public = NULL, *slowest_token = NULL;
    LIST_FOREACH (client, &clients->all, link) {
        if (client->phase == PHASE_LEAVING)
            leaving_count++;
        else if (is_public(client))
            public_count++;
        else
            token_count++;
        struct client **slowest = is_public(client) ? &slowest_public : &slowest_token;
        if (is_waited_on(client))
            *slowest = slower_of(*slowest, client);
    }
    bool tokens_give_way = slowest_token && (token_count > public_count || !slowest_public);
    struct client *slowest = tokens_give_way ? slowest_token : slowest_public;
    if (public_count + token_count >= CLIENTS_MAX && slowest)
        cut_off(slowest, METRIC_HTTP_CUT_CONNECTIONS);
    return leaving_count;
}

struct client *client_arrive(struct clients *clients, int socket)
{
    struct client *client = memory_new(1, sizeof *client);
    *client = (struct client){.clients = clients, .socket = socket, .since_ms = clock_monotonic_ms()};
    pthread_mutex_lock(&clients->lock);
    int leaving_count = free_a_slot(clients);
    LIST_INSERT_HEAD(&clients->all, client, link);
    pthread_mutex_unlock(&clients->lock);
    metric_add(METRIC_HTTP_CONNECTIONS, 1);

    /* In a burst, new connections should wait in the kernel's backlog rather than find no slot. */
    if (leaving_count > CLIENTS_MAX_LEAVING / 4)
        clock_sleep_ms(CATCH_UP_MS);
    return client;
}

void client_leave(struct client *client)
{
    pthread_mutex_lock(&client->clients->lock);
    LIST_REMOVE(client, link);
    pthread_mutex_unlock(&client->clients->lock);
    metric_add(METRIC_HTTP_CONNECTIONS, -1);
    free(client);
}

/* Memory */

static bool is_first_holder(const struct client *holder)
{
    const struct client *client = LIST_FIRST(&holder->clients->all);
    while (client->held.what != holder->held.what)
        client = LIST_NEXT(client, link);
    return client == holder;
}

/* Closes others of its class, public or token, until its buffer fits. False if that is not enough. */
static bool make_room(const struct client *arriving)
{
    size_t room = is_public(arriving) ? MAX_PUBLIC_BUFFER_BYTES : MAX_TOKEN_BUFFER_BYTES;
    while (arriving->held.size > SMALL_BYTES) {
        size_t total = 0;
        struct client *client, *slowest = NULL;
        LIST_FOREACH (client, &arriving->clients->all, link) {
            if (client->held.size <= SMALL_BYTES || is_public(client) != is_public(arriving))
                continue;
            total += is_first_holder(client) ? client->held.size : 0;
            if (is_waited_on(client) && client->held.what != arriving->held.what)
                slowest = slower_of(slowest, client);
        }
        if (total <= room || !slowest)
            return total <= room;
        cut_off(slowest, METRIC_HTTP_CUT_MEMORY);
    }
    return true;
}

/* The steps of a request */

/* With the lock held. False if it is leaving. */
static bool enter(struct client *client, enum phase phase, struct buffer_use held)
{
    if (client->phase == PHASE_LEAVING)
        return false;
    if (client->phase != phase)
        client->since_ms = clock_monotonic_ms();
    client->phase = phase;
    client->held = held;
    client->spooled_bytes = 0;
    return true;
}

static void begin_wait(struct client *client, enum phase phase, borrower_id borrower)
{
    pthread_mutex_lock(&client->clients->lock);
    client->borrower = borrower;
    enter(client, phase, (struct buffer_use){0});
    pthread_mutex_unlock(&client->clients->lock);
}

void client_await_headers(struct client *client)
{
    begin_wait(client, PHASE_HEADERS, BORROWER_PUBLIC);
}

void client_await_body(struct client *client, borrower_id borrower)
{
    begin_wait(client, PHASE_BODY, borrower);
}

bool client_hold_body(struct client *client, struct buffer_use body)
{
    pthread_mutex_lock(&client->clients->lock);
    bool fits = enter(client, PHASE_BODY, body) && make_room(client);
    if (!fits)
        client->held = (struct buffer_use){0};
    pthread_mutex_unlock(&client->clients->lock);
    return fits;
}

void client_spool_body(struct client *client, size_t size)
{
    pthread_mutex_lock(&client->clients->lock);
    client->spooled_bytes = size;
    pthread_mutex_unlock(&client->clients->lock);
}

bool client_is_over_limit(const struct client *arriving)
{
    int all_count = 0, own_count = 0;
    struct client *client;
    pthread_mutex_lock(&arriving->clients->lock);
    LIST_FOREACH (client, &arriving->clients->all, link) {
        bool is_ahead = client != arriving && client->phase == PHASE_WORK;
        all_count += is_ahead;
        own_count += is_ahead && client->borrower == arriving->borrower;
    }
    pthread_mutex_unlock(&arriving->clients->lock);
    return own_count >= MAX_WORKING_EACH || all_count >= MAX_WORKING;
}

bool client_work(struct client *client)
{
    pthread_mutex_lock(&client->clients->lock);
    bool is_there = enter(client, PHASE_WORK, client->held);
    pthread_mutex_unlock(&client->clients->lock);
    return is_there;
}

/* The reply exists already, so it goes out even if it alone is more than the room. */
void client_await_reading(struct client *client, struct buffer_use reply)
{
    pthread_mutex_lock(&client->clients->lock);
    if (enter(client, PHASE_READING, reply))
        make_room(client);
    pthread_mutex_unlock(&client->clients->lock);
}

#include "agent/sim/load/load_worker.h"

#include "agent/run/config.h"
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/stop.h"
#include "common/wire/topics.h"

#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    KEEPALIVE_S = 300,
    LONGEST_RETRY_S = 60,
    ROUND_MS = 100,    /* between polls of every vehicle, while any has a backlog */
    MAX_AHEAD = 3000,  /* of the server, when flat out: enough to keep it busy, and too few to time out */
    MAX_AT_ONCE = 256, /* reports made between two reads of the acknowledgements */
};

struct heard {
    char id[ID_SIZE];
    size_t size; /* of the acknowledgement that follows */
};

struct load_worker {
    const struct load_plan *plan;
    struct load_stats *stats;
    int count, connection_count;
    struct load_vehicle *vehicles; /* by id */
    struct mqtt **connections;
    int wakeup;

    pthread_mutex_t lock; /* of what follows */
    struct text inbox;
    bool connections_changed;
};

static void receive(void *context, const char *topic, const void *payload, size_t size)
{
    struct load_worker *worker = context;
    struct heard heard = {.size = size};
    const char *leaf;
    if (!topic_parse(topic, heard.id, &leaf))
        return;
    pthread_mutex_lock(&worker->lock);
    bool was_empty = worker->inbox.length == 0;
    text_add_bytes(&worker->inbox, &heard, sizeof heard);
    text_add_bytes(&worker->inbox, payload, size);
    pthread_mutex_unlock(&worker->lock);
    if (was_empty)
        eventfd_write(worker->wakeup, 1);
}

static void note_change(void *context)
{
    struct load_worker *worker = context;
    pthread_mutex_lock(&worker->lock);
    worker->connections_changed = true;
    pthread_mutex_unlock(&worker->lock);
    eventfd_write(worker->wakeup, 1);
}

/* The id is the first member of a load_vehicle. */
static int compare_ids(const void *left, const void *right)
{
    return strcmp(left, right);
}

/* Returns whether a connection has come or gone. */
static bool read_inbox(struct load_worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    AUTO_TEXT struct text inbox = worker->inbox;
    bool connections_changed = worker->connections_changed;
    worker->inbox = (struct text){0};
    worker->connections_changed = false;
    pthread_mutex_unlock(&worker->lock);

    struct heard heard;
    for (size_t at = 0; !inbox.overflowed && at < inbox.length; at += sizeof heard + heard.size) {
        memcpy(&heard, inbox.data + at, sizeof heard);
        struct load_vehicle *vehicle =
            bsearch(heard.id, worker->vehicles, (size_t)worker->count, sizeof *vehicle, compare_ids);
        struct ack ack;
        struct error ignored;
        if (vehicle && ack_unpack(inbox.data + at + sizeof heard, heard.size, &ack, &ignored))
            load_vehicle_receive_ack(vehicle, &ack);
    }
    return connections_changed;
}

static bool add_connection(struct load_worker *worker, const struct mqtt_broker *broker, const char *client_id,
                           const char *subscribe_to, struct error *err)
{
    struct topic acks = topic_of(subscribe_to, TOPIC_ACK);
    const struct mqtt_options options = {
        .broker = broker,
        .client_id = client_id,
        .subscriptions = {acks.text},
        .keepalive_s = KEEPALIVE_S,
        .longest_retry_s = LONGEST_RETRY_S,
        .on_message = receive,
        .on_change = note_change,
        .context = worker,
    };
    worker->connections[worker->connection_count] = mqtt_open(&options, err);
    return worker->connections[worker->connection_count++] != NULL;
}

static bool set_up(struct load_worker *worker, char *const *config_paths, const struct recording *recording,
                   struct error *err)
{
    const struct load_plan *plan = worker->plan;
    if (plan->shared && !add_connection(worker, plan->shared, "_load", "+", err))
        return false;
    for (int i = 0; i < worker->count; i++) {
        struct agent_config config;
        if (!agent_config_read(config_paths[i], &config, err) ||
            (!plan->shared && !add_connection(worker, &config.broker, config.vehicle_id, config.vehicle_id, err)))
            return false;
        struct load_vehicle *vehicle = &worker->vehicles[i];
        *vehicle =
            (struct load_vehicle){.mqtt = worker->connections[worker->connection_count - 1], recording, worker->stats};
        STRING_COPY(vehicle->id, config.vehicle_id);
        load_vehicle_begin(vehicle, plan->backlog, config.backlog_per_s);
    }
    qsort(worker->vehicles, (size_t)worker->count, sizeof *worker->vehicles, compare_ids);
    return true;
}

static int64_t unacknowledged(const struct load_worker *worker)
{
    return worker->stats->made - worker->stats->stored - worker->stats->refused;
}

static int64_t maintain_connections(struct load_worker *worker)
{
    int64_t wait_ms = MS_PER_MINUTE;
    for (int i = 0; i < worker->connection_count; i++)
        wait_ms = time_earlier(wait_ms, mqtt_maintain(worker->connections[i]));
    return wait_ms;
}

/* Vehicles take turns, evenly spaced. */
struct schedule {
    double first_ms, gap_ms;
    int64_t taken;
};

static bool is_too_far_ahead(const struct load_worker *worker, const struct schedule *schedule)
{
    int64_t earlier = schedule->taken - (worker->count < MAX_AHEAD ? worker->count : MAX_AHEAD);
    return earlier >= 0 && load_vehicle_is_waiting(&worker->vehicles[earlier % worker->count]);
}

/* Returns when the next is due. */
static int64_t make_due_reports(struct load_worker *worker, struct schedule *schedule, int64_t now_ms)
{
    for (int i = 0; i < MAX_AT_ONCE; i++) {
        int64_t due_ms = llround(schedule->first_ms + (double)schedule->taken * schedule->gap_ms);
        struct load_vehicle *next = &worker->vehicles[schedule->taken % worker->count];
        if (due_ms > now_ms)
            return due_ms;
        if (schedule->gap_ms == 0 && (is_too_far_ahead(worker, schedule) || !mqtt_connection(next->mqtt)))
            return now_ms + ROUND_MS;
        load_vehicle_report(next, !worker->plan->asks_each);
        schedule->taken++;
    }
    return now_ms;
}

/* Returns whether any has a backlog. */
static bool poll_all(struct load_worker *worker, bool have_ended)
{
    bool any = false;
    for (struct load_vehicle *vehicle = worker->vehicles; vehicle < worker->vehicles + worker->count; vehicle++) {
        vehicle->has_ended = have_ended;
        if (have_ended || load_vehicle_is_waiting(vehicle))
            load_vehicle_poll(vehicle);
        any |= vehicle->kept_count > vehicle->order.window.count;
    }
    return any;
}

static void play(struct load_worker *worker)
{
    const struct load_plan *plan = worker->plan;
    int64_t now_ms = clock_monotonic_ms(), connections_due_ms = now_ms, round_due_ms = now_ms;
    int64_t end_ms = now_ms + llround((double)plan->seconds * MS_PER_SECOND);
    struct schedule schedule = {.gap_ms = (double)plan->every_s * MS_PER_SECOND / worker->count};
    schedule.first_ms =
        (double)now_ms + schedule.gap_ms * randombytes_random() / UINT32_MAX; /* out of step with others */

    for (;; now_ms = clock_monotonic_ms()) {
        if (stop_requested())
            end_ms = time_earlier(end_ms, now_ms);
        int64_t leave_ms = end_ms + llround((double)plan->wait_s * MS_PER_SECOND);
        if (read_inbox(worker) || now_ms >= connections_due_ms)
            connections_due_ms = now_ms + maintain_connections(worker);
        if (now_ms >= leave_ms || (now_ms >= end_ms && unacknowledged(worker) == 0))
            return;
        if (now_ms >= round_due_ms) {
            round_due_ms = now_ms + (poll_all(worker, now_ms >= end_ms) ? ROUND_MS : MS_PER_SECOND);
        }

        int64_t due_ms = now_ms < end_ms ? time_earlier(make_due_reports(worker, &schedule, now_ms), end_ms) : leave_ms;
        due_ms = time_earlier(due_ms, unacknowledged(worker) > 0 ? time_earlier(round_due_ms, connections_due_ms)
                                                                 : connections_due_ms);
        eventfd_t count;
        if (poll(&(struct pollfd){.fd = worker->wakeup, .events = POLLIN}, 1, (int)(due_ms - now_ms)) > 0)
            eventfd_read(worker->wakeup, &count);
    }
}

bool load_worker_run(const struct load_plan *plan, char *const *config_paths, int count,
                     const struct recording *recording, struct load_stats *stats, struct error *err)
{
    AUTO_FREE struct load_vehicle *vehicles = memory_new((size_t)count, sizeof *vehicles);
    AUTO_FREE struct mqtt **connections = memory_new((size_t)count, sizeof(struct mqtt *));
    struct load_worker worker = {
        .plan = plan,
        .stats = stats,
        .count = count,
        .vehicles = vehicles,
        .connections = connections,
        .wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    if (worker.wakeup < 0)
        return error_set_errno(err, "cannot start");
    bool is_set_up = set_up(&worker, config_paths, recording, err);
    if (is_set_up)
        play(&worker);

    for (int i = 0; i < worker.connection_count; i++)
        mqtt_close(connections[i]);
    for (int i = 0; i < count; i++)
        load_vehicle_free(&vehicles[i]);
    text_free(&worker.inbox);
    close(worker.wakeup);
    return is_set_up;
}

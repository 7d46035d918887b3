#include "agent/sim/load/crowd.h"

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
    ROUND_MS = 100,    /* between looks at every vehicle, while any has a backlog */
    MAX_AHEAD = 3000,  /* of the server, when flat out: enough to keep it busy, and too few to time out */
    MAX_AT_ONCE = 256, /* made between two looks at the acknowledgements */
};

struct heard {
    char id[ID_SIZE];
    size_t size; /* of the acknowledgement that follows */
};

struct crowd {
    const struct load_plan *plan;
    struct load_tally *tally;
    int count, line_count;
    struct stand_in *stand_ins; /* by id */
    struct mqtt **lines;
    int wakeup;

    pthread_mutex_t lock; /* of what follows */
    struct text inbox;
    bool lines_changed;
};

static void receive(void *context, const char *topic, const void *payload, size_t size)
{
    struct crowd *crowd = context;
    struct heard heard = {.size = size};
    const char *leaf;
    if (!topic_parse(topic, heard.id, &leaf))
        return;
    pthread_mutex_lock(&crowd->lock);
    bool was_empty = crowd->inbox.length == 0;
    text_add_bytes(&crowd->inbox, &heard, sizeof heard);
    text_add_bytes(&crowd->inbox, payload, size);
    pthread_mutex_unlock(&crowd->lock);
    if (was_empty)
        eventfd_write(crowd->wakeup, 1);
}

static void note_change(void *context)
{
    struct crowd *crowd = context;
    pthread_mutex_lock(&crowd->lock);
    crowd->lines_changed = true;
    pthread_mutex_unlock(&crowd->lock);
    eventfd_write(crowd->wakeup, 1);
}

/* A stand-in starts with its id. */
static int compare_ids(const void *left, const void *right)
{
    return strcmp(left, right);
}

/* Returns whether a connection has come or gone. */
static bool read_inbox(struct crowd *crowd)
{
    pthread_mutex_lock(&crowd->lock);
    AUTO_TEXT struct text inbox = crowd->inbox;
    bool lines_changed = crowd->lines_changed;
    crowd->inbox = (struct text){0};
    crowd->lines_changed = false;
    pthread_mutex_unlock(&crowd->lock);

    struct heard heard;
    for (size_t at = 0; !inbox.overflowed && at < inbox.length; at += sizeof heard + heard.size) {
        memcpy(&heard, inbox.data + at, sizeof heard);
        struct stand_in *stand_in =
            bsearch(heard.id, crowd->stand_ins, (size_t)crowd->count, sizeof *stand_in, compare_ids);
        struct ack ack;
        struct error ignored;
        if (stand_in && ack_unpack(inbox.data + at + sizeof heard, heard.size, &ack, &ignored))
            stand_in_hear(stand_in, &ack);
    }
    return lines_changed;
}

static bool add_line(struct crowd *crowd, const struct mqtt_broker *broker, const char *client_id,
                     const char *listens_to, struct error *err)
{
    struct topic acks = topic_of(listens_to, TOPIC_ACK);
    const struct mqtt_options options = {
        .broker = broker,
        .client_id = client_id,
        .subscriptions = {acks.text},
        .keepalive_s = KEEPALIVE_S,
        .longest_retry_s = LONGEST_RETRY_S,
        .on_message = receive,
        .on_change = note_change,
        .context = crowd,
    };
    crowd->lines[crowd->line_count] = mqtt_open(&options, err);
    return crowd->lines[crowd->line_count++] != NULL;
}

static bool gather(struct crowd *crowd, char *const *config_paths, const struct recording *recording, struct error *err)
{
    const struct load_plan *plan = crowd->plan;
    if (plan->shared && !add_line(crowd, plan->shared, "_load", "+", err))
        return false;
    for (int i = 0; i < crowd->count; i++) {
        struct agent_config config;
        if (!agent_config_read(config_paths[i], &config, err) ||
            (!plan->shared && !add_line(crowd, &config.broker, config.vehicle_id, config.vehicle_id, err)))
            return false;
        struct stand_in *stand_in = &crowd->stand_ins[i];
        *stand_in = (struct stand_in){.mqtt = crowd->lines[crowd->line_count - 1], recording, crowd->tally};
        STRING_COPY(stand_in->id, config.vehicle_id);
        stand_in_begin(stand_in, plan->backlog, config.backlog_per_s);
    }
    qsort(crowd->stand_ins, (size_t)crowd->count, sizeof *crowd->stand_ins, compare_ids);
    return true;
}

static int64_t unsettled(const struct crowd *crowd)
{
    return crowd->tally->made - crowd->tally->stored - crowd->tally->refused;
}

static int64_t maintain_lines(struct crowd *crowd)
{
    int64_t wait_ms = MS_PER_MINUTE;
    for (int i = 0; i < crowd->line_count; i++)
        wait_ms = time_earlier(wait_ms, mqtt_maintain(crowd->lines[i]));
    return wait_ms;
}

/* Vehicles take turns, evenly spaced. */
struct turns {
    double first_ms, gap_ms;
    int64_t taken;
};

static bool is_too_far_ahead(const struct crowd *crowd, const struct turns *turns)
{
    int64_t earlier = turns->taken - (crowd->count < MAX_AHEAD ? crowd->count : MAX_AHEAD);
    return earlier >= 0 && stand_in_is_waiting(&crowd->stand_ins[earlier % crowd->count]);
}

/* Returns when the next is due. */
static int64_t take_turns(struct crowd *crowd, struct turns *turns, int64_t now_ms)
{
    for (int i = 0; i < MAX_AT_ONCE; i++) {
        int64_t due_ms = llround(turns->first_ms + (double)turns->taken * turns->gap_ms);
        struct stand_in *next = &crowd->stand_ins[turns->taken % crowd->count];
        if (due_ms > now_ms)
            return due_ms;
        if (turns->gap_ms == 0 && (is_too_far_ahead(crowd, turns) || !mqtt_connection(next->mqtt)))
            return now_ms + ROUND_MS;
        stand_in_report(next, !crowd->plan->asks_each);
        turns->taken++;
    }
    return now_ms;
}

/* Returns whether any has a backlog. */
static bool attend_all(struct crowd *crowd, bool have_ended)
{
    bool any = false;
    for (struct stand_in *stand_in = crowd->stand_ins; stand_in < crowd->stand_ins + crowd->count; stand_in++) {
        stand_in->has_ended = have_ended;
        if (have_ended || stand_in_is_waiting(stand_in))
            stand_in_attend(stand_in);
        any |= stand_in->kept_count > stand_in->window.count;
    }
    return any;
}

static void play(struct crowd *crowd)
{
    const struct load_plan *plan = crowd->plan;
    int64_t now_ms = clock_monotonic_ms(), lines_due_ms = now_ms, round_due_ms = now_ms;
    int64_t end_ms = now_ms + llround((double)plan->seconds * MS_PER_SECOND);
    struct turns turns = {.gap_ms = (double)plan->every_s * MS_PER_SECOND / crowd->count};
    turns.first_ms = (double)now_ms + turns.gap_ms * randombytes_random() / UINT32_MAX; /* out of step with others */

    for (;; now_ms = clock_monotonic_ms()) {
        if (stop_requested())
            end_ms = time_earlier(end_ms, now_ms);
        int64_t leave_ms = end_ms + llround((double)plan->wait_s * MS_PER_SECOND);
        if (read_inbox(crowd) || now_ms >= lines_due_ms)
            lines_due_ms = now_ms + maintain_lines(crowd);
        if (now_ms >= leave_ms || (now_ms >= end_ms && unsettled(crowd) == 0))
            return;
        if (now_ms >= round_due_ms) {
            round_due_ms = now_ms + (attend_all(crowd, now_ms >= end_ms) ? ROUND_MS : MS_PER_SECOND);
        }

        int64_t due_ms = now_ms < end_ms ? time_earlier(take_turns(crowd, &turns, now_ms), end_ms) : leave_ms;
        due_ms = time_earlier(due_ms, unsettled(crowd) > 0 ? time_earlier(round_due_ms, lines_due_ms) : lines_due_ms);
        eventfd_t count;
        if (poll(&(struct pollfd){.fd = crowd->wakeup, .events = POLLIN}, 1, (int)(due_ms - now_ms)) > 0)
            eventfd_read(crowd->wakeup, &count);
    }
}

bool crowd_run(const struct load_plan *plan, char *const *config_paths, int count, const struct recording *recording,
               struct load_tally *tally, struct error *err)
{
    AUTO_FREE struct stand_in *stand_ins = memory_new((size_t)count, sizeof *stand_ins);
    AUTO_FREE struct mqtt **lines = memory_new((size_t)count, sizeof(struct mqtt *));
    struct crowd crowd = {
        .plan = plan,
        .tally = tally,
        .count = count,
        .stand_ins = stand_ins,
        .lines = lines,
        .wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    if (crowd.wakeup < 0)
        return error_set_errno(err, "cannot start");
    bool gathered = gather(&crowd, config_paths, recording, err);
    if (gathered)
        play(&crowd);

    for (int i = 0; i < crowd.line_count; i++)
        mqtt_close(lines[i]);
    for (int i = 0; i < count; i++)
        stand_in_free(&stand_ins[i]);
    text_free(&crowd.inbox);
    close(crowd.wakeup);
    return gathered;
}

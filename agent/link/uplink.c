#include "agent/link/uplink.h"

#include "agent/link/outbox.h"
#include "agent/link/send_order.h"
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/ack.h"
#include "common/wire/topics.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    KEEPALIVE_S = 300, /* longer than a parked vehicle's silence, so that pings cost nothing */
    LONGEST_RETRY_S = 60,
    DRAIN_MS = 2000,
    ACKED_MAX = 4 * ACK_MAX_SEQUENCES,
};

struct uplink {
    char vehicle_id[ID_SIZE];
    struct downlink downlinks[UPLINK_MAX_DOWNLINKS];
    struct poll_hook poll_hook;
    struct mqtt *mqtt;
    pthread_t thread;
    int wakeup;
    struct log_budget warnings;

    /* Used only by the uplink's thread. */
    struct spool *spool;
    struct send_order order;
    bool may_defer;
    struct spooled_report sending;

    pthread_mutex_t lock; /* of what follows */
    struct outbox_batch posted;
    struct report_key acked[ACKED_MAX];
    int acked_count;
    struct ack_run run; /* of the last acknowledgement */
    const char *unspooled_leaf;
    char *unspooled; /* from uplink_send */
    struct uplink_summary summary;
    bool stopping;
};

static void wake(void *context)
{
    const struct uplink *uplink = context;
    eventfd_write(uplink->wakeup, 1);
}

static void note_acked(struct uplink *uplink, uint64_t stream, const uint64_t *sequences, int count)
{
    /* One that does not fit is sent again, and acknowledged again. */
    for (int i = 0; i < count && uplink->acked_count < ACKED_MAX; i++)
        uplink->acked[uplink->acked_count++] = (struct report_key){stream, sequences[i]};
}

static void receive_ack(struct uplink *uplink, const void *payload, size_t size)
{
    struct ack ack;
    struct error err;
    if (!ack_unpack(payload, size, &ack, &err)) {
        log_limited(&uplink->warnings, "%s: %s", uplink->vehicle_id, err.message);
        return;
    }
    if (ack.refused_count > 0)
        log_limited(&uplink->warnings, "%s: the server refused %d reports for good; its log says why",
                    uplink->vehicle_id, ack.refused_count);
    pthread_mutex_lock(&uplink->lock);
    note_acked(uplink, ack.stream, ack.stored, ack.stored_count);
    note_acked(uplink, ack.stream, ack.refused, ack.refused_count);
    uplink->run = ack.run;
    uplink->summary.any_refused |= ack.refused_count > 0;
    uplink->summary.acknowledged_ms = clock_monotonic_ms();
    pthread_mutex_unlock(&uplink->lock);
}

static void receive(void *context, const char *topic, const void *payload, size_t size)
{
    struct uplink *uplink = context;
    char vehicle_id[ID_SIZE];
    const char *leaf;
    if (!topic_parse(topic, vehicle_id, &leaf))
        return;
    if (strcmp(leaf, TOPIC_ACK) == 0)
        receive_ack(uplink, payload, size);
    for (int i = 0; i < UPLINK_MAX_DOWNLINKS && uplink->downlinks[i].leaf; i++) {
        if (strcmp(leaf, uplink->downlinks[i].leaf) == 0)
            uplink->downlinks[i].receive(uplink->downlinks[i].context, payload, size);
    }
    wake(uplink);
}

/* Returns whether the uplink is stopping. */
static bool store_posted(struct uplink *uplink)
{
    pthread_mutex_lock(&uplink->lock);
    struct outbox_batch batch = uplink->posted;
    uplink->posted = (struct outbox_batch){0};
    bool stopping = uplink->stopping;
    pthread_mutex_unlock(&uplink->lock);

    spool_count_dropped(uplink->spool, batch.dropped_reports);
    if (batch.report_count > 0 || batch.state_count > 0)
        spool_store(uplink->spool, batch.reports, batch.report_count, batch.states, batch.state_count);
    uplink->order.newest_is_due |= batch.report_count > 0;

    pthread_mutex_lock(&uplink->lock);
    uplink->summary.unspooled_reports -= batch.report_count + batch.dropped_reports;
    uplink->summary.spool = spool_summarise(uplink->spool);
    pthread_mutex_unlock(&uplink->lock);
    outbox_release(&batch);
    return stopping;
}

static void delete_acked(struct uplink *uplink)
{
    struct report_key keys[ACKED_MAX + WINDOW_SIZE];
    pthread_mutex_lock(&uplink->lock);
    int count = uplink->acked_count;
    memcpy(keys, uplink->acked, (size_t)count * sizeof *keys);
    uplink->acked_count = 0;
    struct ack_run run = uplink->run;
    pthread_mutex_unlock(&uplink->lock);

    for (int i = 0; i < count; i++)
        window_acknowledge(&uplink->order.window, keys[i], clock_monotonic_ms());
    count += window_take_run(&uplink->order.window, &run, keys + count);
    if (count > 0)
        spool_remove(uplink->spool, keys, count);
}

/* A report that the library will not take counts as sent, and so goes again after the time-out. */
static void send_report(void *context, struct report_key key, bool is_routine)
{
    struct uplink *uplink = context;
    struct spooled_report *report = &uplink->sending;
    if (!spool_read(uplink->spool, key, report)) {
        wake(uplink); /* no acknowledgement will trigger the next send */
        return;
    }
    int64_t now_ms = clock_monotonic_ms();
    if (report->boot == clock_boot_id())
        report_stamp_sending(&report->packed, now_ms);
    bool defers = is_routine && uplink->may_defer &&
                  window_may_defer(&uplink->order.window, spool_summarise(uplink->spool).reports - 1, now_ms);
    if (defers)
        report_stamp_deferral(&report->packed);
    mqtt_publish(uplink->mqtt, topic_of(uplink->vehicle_id, TOPIC_REPORT).text, report->packed.data,
                 report->packed.length, MQTT_ONCE);
    window_add(&uplink->order.window, key, defers, now_ms);
}

static int list_reports(void *context, enum spool_order order, struct report_key *keys, int max)
{
    const struct uplink *uplink = context;
    return spool_list(uplink->spool, order, keys, max);
}

static void send_what_is_due(struct uplink *uplink)
{
    const struct unacked_reports reports = {uplink, spool_summarise(uplink->spool).reports, list_reports, send_report};
    if (send_due_reports(&uplink->order, &reports, mqtt_connection(uplink->mqtt), uplink->may_defer))
        return;
    mqtt_reconnect(uplink->mqtt);
    wake(uplink);
}

static void send_unspooled(struct uplink *uplink)
{
    pthread_mutex_lock(&uplink->lock);
    AUTO_FREE char *text = uplink->unspooled;
    const char *leaf = uplink->unspooled_leaf;
    uplink->unspooled = NULL;
    pthread_mutex_unlock(&uplink->lock);
    if (text)
        mqtt_publish(uplink->mqtt, topic_of(uplink->vehicle_id, leaf).text, text, strlen(text), MQTT_ONCE);
}

static void *run(void *context)
{
    struct uplink *uplink = context;
    for (int64_t drain_until_ms = INT64_MAX;;) {
        delete_acked(uplink);
        bool stopping = store_posted(uplink);
        if (uplink->poll_hook.work && !stopping)
            uplink->poll_hook.work(uplink->poll_hook.context, uplink->mqtt);
        int64_t wait_ms = mqtt_maintain(uplink->mqtt);
        uplink->may_defer &= !stopping;
        send_what_is_due(uplink);
        send_unspooled(uplink);

        int64_t now_ms = clock_monotonic_ms();
        if (stopping)
            drain_until_ms = time_earlier(drain_until_ms, now_ms + DRAIN_MS);
        if (stopping &&
            (now_ms >= drain_until_ms || !uplink->order.connection || spool_summarise(uplink->spool).reports == 0))
            return NULL;
        wait_ms =
            time_earlier(wait_ms, time_earlier(drain_until_ms, window_next_ms(&uplink->order.window, now_ms)) - now_ms);

        eventfd_t count;
        if (poll(&(struct pollfd){.fd = uplink->wakeup, .events = POLLIN}, 1, wait_ms > 0 ? (int)wait_ms : 0) > 0)
            eventfd_read(uplink->wakeup, &count);
    }
}

static struct mqtt *open_client(struct uplink *uplink, const struct mqtt_broker *broker, struct error *err)
{
    struct topic topics[1 + UPLINK_MAX_DOWNLINKS] = {topic_of(uplink->vehicle_id, TOPIC_ACK)};
    struct mqtt_options options = {
        .broker = broker,
        .client_id = uplink->vehicle_id,
        .subscriptions = {topics[0].text},
        .keepalive_s = KEEPALIVE_S,
        .longest_retry_s = LONGEST_RETRY_S,
        .on_message = receive,
        .on_change = wake,
        .context = uplink,
    };
    for (int i = 0; i < UPLINK_MAX_DOWNLINKS && uplink->downlinks[i].leaf; i++) {
        topics[1 + i] = topic_of(uplink->vehicle_id, uplink->downlinks[i].leaf);
        options.subscriptions[1 + i] = topics[1 + i].text;
    }
    return mqtt_open(&options, err);
}

static void release(struct uplink *uplink)
{
    mqtt_close(uplink->mqtt);
    if (uplink->wakeup >= 0)
        close(uplink->wakeup);
    text_free(&uplink->sending.packed);
    free(uplink->unspooled);
    pthread_mutex_destroy(&uplink->lock);
    free(uplink);
}

struct uplink *uplink_start(const struct uplink_options *options, struct spool *spool, struct error *err)
{
    struct uplink *uplink = memory_new(1, sizeof *uplink);
    STRING_COPY(uplink->vehicle_id, options->vehicle_id);
    memcpy(uplink->downlinks, options->downlinks, sizeof uplink->downlinks);
    uplink->poll_hook = options->poll_hook;
    uplink->may_defer = options->is_endless;
    uplink->spool = spool;
    uplink->summary.spool = spool_summarise(spool);
    window_init(&uplink->order.window, options->backlog_per_s);
    pthread_mutex_init(&uplink->lock, NULL);

    uplink->wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (uplink->wakeup < 0)
        error_set_errno(err, "cannot start the uplink");
    else
        uplink->mqtt = open_client(uplink, options->broker, err);
    if (uplink->mqtt &&
        (pthread_create(&uplink->thread, NULL, run, uplink) == 0 || error_set(err, "cannot start a thread")))
        return uplink;
    release(uplink);
    return NULL;
}

void uplink_post(struct uplink *uplink, const struct report *report, const struct spool_state *states, int state_count)
{
    pthread_mutex_lock(&uplink->lock);
    if (report) {
        outbox_add_report(&uplink->posted, report);
        uplink->summary.unspooled_reports++;
    }
    for (int i = 0; i < state_count; i++)
        outbox_add_state(&uplink->posted, &states[i]);
    pthread_mutex_unlock(&uplink->lock);
    wake(uplink);
}

bool uplink_send(struct uplink *uplink, const char *leaf, const char *text)
{
    if (!mqtt_connection(uplink->mqtt))
        return false;
    pthread_mutex_lock(&uplink->lock);
    bool taken = !uplink->unspooled;
    if (taken) {
        uplink->unspooled_leaf = leaf;
        uplink->unspooled = memory_copy_string(text);
    }
    pthread_mutex_unlock(&uplink->lock);
    wake(uplink);
    return taken;
}

bool uplink_is_busy(struct uplink *uplink)
{
    return uplink_summarise(uplink).unspooled_reports >= OUTBOX_MAX_REPORTS / 2;
}

struct uplink_summary uplink_summarise(struct uplink *uplink)
{
    pthread_mutex_lock(&uplink->lock);
    struct uplink_summary summary = uplink->summary;
    pthread_mutex_unlock(&uplink->lock);
    summary.connected = mqtt_connection(uplink->mqtt) != 0;
    return summary;
}

void uplink_stop(struct uplink *uplink)
{
    if (!uplink)
        return;
    pthread_mutex_lock(&uplink->lock);
    uplink->stopping = true;
    pthread_mutex_unlock(&uplink->lock);
    wake(uplink);
    pthread_join(uplink->thread, NULL);
    release(uplink);
}

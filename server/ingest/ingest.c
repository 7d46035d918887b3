#include "server/ingest/ingest.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"
#include "server/ingest/json_sample.h"
#include "server/ingest/settlement.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* A transaction costs about as much as twenty reports do, so one starts no more often than this. */
    BATCH_PERIOD_MS = 25,
    RETRY_MS = 250,
    STATEMENT_TIMEOUT_S = 30,
    STUCK_MS = 5000, /* on one batch, for the database to count as not taking reports */
};

static const struct {
    const char *leaf;
    size_t most_bytes;
} kinds[MESSAGE_KIND_COUNT] = {
    [MESSAGE_REPORT] = {TOPIC_REPORT, REPORT_MOST_BYTES},
    [MESSAGE_JSON] = {TOPIC_JSON, JSON_SAMPLE_MOST_BYTES},
};

struct ingest {
    struct server *server;
    struct queue queue;
    pthread_t thread;
    struct db db;
    struct batch *batch;
    bool abandoned;                /* the database failed while stopping */
    _Atomic int64_t busy_since_ms; /* 0 between batches */

    pthread_mutex_t trouble_lock;
    struct error trouble; /* empty while all is well */
};

struct ingest *ingest_open(struct server *server)
{
    struct ingest *ingest = memory_new(1, sizeof *ingest);
    ingest->server = server;
    ingest->db = (struct db){.url = server->config.database_url, .purpose = "ingest", .timeout_s = STATEMENT_TIMEOUT_S};
    ingest->batch = batch_new(server->config.reports_days);
    queue_init(&ingest->queue);
    pthread_mutex_init(&ingest->trouble_lock, NULL);
    return ingest;
}

void ingest_close(struct ingest *ingest)
{
    db_close(&ingest->db);
    batch_free(ingest->batch);
    free(ingest);
}

void ingest_receive(void *context, const char *topic, const void *payload, size_t size)
{
    struct ingest *ingest = context;
    metric_add(METRIC_MESSAGES_RECEIVED, 1);
    char vehicle_id[ID_SIZE];
    const char *leaf;
    if (!topic_parse(topic, vehicle_id, &leaf)) {
        note_rejection(METRIC_REJECTED_INVALID, topic, "the topic holds no valid vehicle id");
        return;
    }
    enum message_kind kind = strcmp(leaf, kinds[MESSAGE_JSON].leaf) == 0 ? MESSAGE_JSON : MESSAGE_REPORT;
    if (size > kinds[kind].most_bytes) {
        struct error reason;
        error_set(&reason, "it has %zu bytes; the limit is %zu", size, kinds[kind].most_bytes);
        note_rejection(METRIC_REJECTED_OVERSIZED, vehicle_id, reason.message);
    } else if (!queue_add(&ingest->queue, kind, vehicle_id, payload, size)) {
        note_rejection(METRIC_REJECTED_OVERLOAD, vehicle_id, "the queue is full, or the server is stopping");
    }
}

/* Logs only a change. */
static void set_trouble(struct ingest *ingest, const char *message)
{
    static struct log_budget budget;
    pthread_mutex_lock(&ingest->trouble_lock);
    if (*message && strcmp(message, ingest->trouble.message) != 0)
        log_limited(&budget, "cannot store: %s; will keep trying", message);
    else if (!*message && *ingest->trouble.message)
        log_info("storing again");
    STRING_COPY(ingest->trouble.message, message);
    pthread_mutex_unlock(&ingest->trouble_lock);
}

bool ingest_is_healthy(struct ingest *ingest, struct error *err)
{
    pthread_mutex_lock(&ingest->trouble_lock);
    *err = ingest->trouble;
    pthread_mutex_unlock(&ingest->trouble_lock);
    int64_t since_ms = ingest->busy_since_ms;
    if (!*err->message && since_ms != 0 && clock_monotonic_ms() - since_ms > STUCK_MS)
        return error_set(err, "database: a batch has waited for more than %d ms", STUCK_MS);
    return !*err->message;
}

/* Tries until they are settled. False if the database refuses one of their values. */
static bool store_together(struct ingest *ingest, struct message **messages, int count, bool *again, struct error *err)
{
    while (!ingest->abandoned) {
        batch_fill(ingest->batch, messages, count);
        if (batch_store(ingest->batch, &ingest->db, *again, err)) {
            set_trouble(ingest, "");
            batch_settle(ingest->batch, ingest->server->mqtt);
            return true;
        }
        metric_add(METRIC_BATCH_FAILURES, 1);
        if (ingest->db.failure == DB_BAD_DATA)
            return false;
        *again = true;
        db_close(&ingest->db); /* a new session may reach a database that takes writes again */
        set_trouble(ingest, err->message);
        ingest->abandoned = queue_is_closed(&ingest->queue);
        clock_sleep_ms(RETRY_MS);
    }
    for (int i = 0; i < count; i++)
        note_rejection(METRIC_REJECTED_OVERLOAD, messages[i]->vehicle_id, "the server stopped with no database");
    return true;
}

/* Halving finds the message that the database will not take, and lets its neighbours through. */
static void store(struct ingest *ingest, struct message **messages, int count, bool again)
{
    struct error err;
    if (store_together(ingest, messages, count, &again, &err))
        return;
    if (count == 1) {
        note_rejection(METRIC_REJECTED_INVALID, messages[0]->vehicle_id, err.message);
        return;
    }
    store(ingest, messages, count / 2, again);
    store(ingest, messages + count / 2, count - count / 2, again);
}

static void *run(void *context)
{
    struct ingest *ingest = context;
    struct message *messages[BATCH_MOST];
    for (int count; (count = queue_take(&ingest->queue, messages, BATCH_MOST)) > 0;) {
        int64_t next_ms = clock_monotonic_ms() + BATCH_PERIOD_MS;
        ingest->busy_since_ms = clock_monotonic_ms();
        store(ingest, messages, count, false);
        ingest->busy_since_ms = 0;
        queue_release(&ingest->queue, messages, count);
        if (count < BATCH_MOST)
            clock_sleep_ms(next_ms - clock_monotonic_ms());
    }
    return NULL;
}

void ingest_start(struct ingest *ingest)
{
    if (pthread_create(&ingest->thread, NULL, run, ingest) != 0)
        abort(); /* out of memory */
}

void ingest_stop(struct ingest *ingest)
{
    queue_close(&ingest->queue);
    pthread_join(ingest->thread, NULL);
}

#include "server/ingest/writer.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "server/ingest/acks.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* A transaction costs about as much as fifty reports do, so one starts no more often than this. */
    BATCH_PERIOD_MS = 25,
    RETRY_MS = 250,
    STATEMENT_TIMEOUT_S = 30,
    STUCK_MS = 5000, /* on one batch, for the database to count as not taking reports */
};

void writer_open(struct writer *writer, struct server *server)
{
    writer->server = server;
    writer->db = (struct db){
        .url = server->config.database_url, .purpose = "ingest", .timeout_s = STATEMENT_TIMEOUT_S, .prepares = true};
    writer->batch = batch_new(server->ingest_hooks, server->config.reports_days);
    queue_init(&writer->queue, server->config.vehicle_quota);
    pthread_mutex_init(&writer->failure_lock, NULL);
}

void writer_close(struct writer *writer)
{
    db_close(&writer->db);
    batch_free(writer->batch);
    queue_free(&writer->queue);
}

/* Logs only a change. */
static void set_failure(struct writer *writer, const char *message)
{
    static struct log_budget budget;
    pthread_mutex_lock(&writer->failure_lock);
    if (*message && strcmp(message, writer->failure.message) != 0)
        log_limited(&budget, "cannot store: %s; will keep trying", message);
    else if (!*message && *writer->failure.message)
        log_info("storing again");
    STRING_COPY(writer->failure.message, message);
    pthread_mutex_unlock(&writer->failure_lock);
}

bool writer_is_healthy(struct writer *writer, struct error *err)
{
    pthread_mutex_lock(&writer->failure_lock);
    *err = writer->failure;
    pthread_mutex_unlock(&writer->failure_lock);
    int64_t since_ms = writer->busy_since_ms;
    if (!*err->message && since_ms != 0 && clock_monotonic_ms() - since_ms > STUCK_MS)
        return error_set(err, "database: a batch has waited for more than %d ms", STUCK_MS);
    return !*err->message;
}

/* They are all JSON samples, or all reports. */
static bool store_once(struct writer *writer, struct message **messages, int count, struct error *err)
{
    if (messages[0]->is_json)
        return writer->server->store_samples(writer->server, &writer->db, messages, count, err);
    batch_fill(writer->batch, messages, count);
    if (!batch_store(writer->batch, &writer->db, err))
        return false;
    batch_acknowledge(writer->batch, writer->server->mqtt);
    return true;
}

/* Tries until they are stored or the server stops. False if the database refuses one of their values. */
static bool store_together(struct writer *writer, struct message **messages, int count, struct error *err)
{
    while (!writer->abandoned) {
        if (store_once(writer, messages, count, err)) {
            set_failure(writer, "");
            return true;
        }
        metric_add(METRIC_BATCH_FAILURES, 1);
        if (writer->db.failure == DB_BAD_DATA)
            return false;
        db_close(&writer->db); /* a new session may reach a database that takes writes again */
        set_failure(writer, err->message);
        writer->abandoned = queue_is_closed(&writer->queue);
        clock_sleep_ms(RETRY_MS);
    }
    for (int i = 0; i < count; i++)
        note_rejection(METRIC_REJECTED_OVERLOAD, messages[i]->vehicle_id, "the server stopped with no database");
    return true;
}

/* Halving finds the message that the database will not take, and lets its neighbours through. */
static void store(struct writer *writer, struct message **messages, int count)
{
    struct error err;
    if (count == 0 || store_together(writer, messages, count, &err))
        return;
    if (count == 1) {
        note_rejection(METRIC_REJECTED_INVALID, messages[0]->vehicle_id, err.message);
        return;
    }
    store(writer, messages, count / 2);
    store(writer, messages + count / 2, count - count / 2);
}

static void store_kind(struct writer *writer, struct message *const *messages, int count, bool is_json)
{
    struct message *chosen[BATCH_MAX];
    int chosen_count = 0;
    for (int i = 0; i < count; i++) {
        if (messages[i]->is_json == is_json)
            chosen[chosen_count++] = messages[i];
    }
    store(writer, chosen, chosen_count);
}

static void *run(void *context)
{
    struct writer *writer = context;
    struct message *messages[BATCH_MAX];
    for (int count; (count = queue_take(&writer->queue, messages, BATCH_MAX)) > 0;) {
        int64_t next_ms = clock_monotonic_ms() + BATCH_PERIOD_MS;
        writer->busy_since_ms = clock_monotonic_ms();
        store_kind(writer, messages, count, true);
        store_kind(writer, messages, count, false);
        writer->busy_since_ms = 0;
        queue_release(&writer->queue, messages, count);
        if (count < BATCH_MAX)
            clock_sleep_ms(next_ms - clock_monotonic_ms());
    }
    return NULL;
}

void writer_start(struct writer *writer)
{
    if (pthread_create(&writer->thread, NULL, run, writer) != 0)
        abort(); /* out of memory */
}

void writer_join(struct writer *writer)
{
    pthread_join(writer->thread, NULL);
}

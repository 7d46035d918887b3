#include "server/ingest/request_workers.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"

#include <stdlib.h>
#include <string.h>

enum {
    STATEMENT_MAX_S = 10
};

struct worker {
    const struct request_handler *handler;
    struct server *server;
    struct queue queue;
    pthread_t thread;
    struct log_budget warnings;
};

struct request_workers {
    int count;
    struct worker each[];
};

static void handle(struct worker *worker, struct db *db, const struct message *message)
{
    const struct request_handler *handler = worker->handler;
    AUTO_TEXT struct text reply = {0};
    struct error err;
    if (!db_ready(db, &err) || !handler->answer(worker->server, db, message, &reply, &err))
        log_limited(&worker->warnings, "left %s's %s unanswered: %s", message->vehicle_id, handler->name, err.message);
    else if (reply.length > 0)
        mqtt_publish(worker->server->mqtt, topic_of(message->vehicle_id, handler->answer_leaf).text, reply.data,
                     reply.length, MQTT_ONCE);
}

static void *work(void *context)
{
    struct worker *worker = context;
    AUTO_DB struct db db = {worker->server->config.database_url, worker->handler->leaf, .timeout_s = STATEMENT_MAX_S};
    struct message *message;
    while (queue_take(&worker->queue, &message, 1) > 0) {
        if (!queue_is_closed(&worker->queue))
            handle(worker, &db, message);
        queue_release(&worker->queue, &message, 1);
    }
    return NULL;
}

struct request_workers *request_workers_start(struct server *server, const struct request_handler *handlers)
{
    int count = 0;
    while (handlers[count].leaf)
        count++;
    struct request_workers *workers = memory_new(1, sizeof *workers + (size_t)count * sizeof(struct worker));
    workers->count = count;
    for (int i = 0; i < workers->count; i++) {
        struct worker *worker = &workers->each[i];
        worker->handler = &handlers[i];
        worker->server = server;
        queue_init(&worker->queue, server->config.vehicle_quota);
        if (pthread_create(&worker->thread, NULL, work, worker) != 0)
            abort(); /* out of memory */
    }
    return workers;
}

bool request_workers_receive(struct request_workers *workers, const char *topic, const void *payload, size_t size)
{
    char vehicle_id[ID_SIZE];
    const char *leaf;
    if (!topic_parse(topic, vehicle_id, &leaf))
        return false;
    for (struct worker *worker = workers->each; worker < workers->each + workers->count; worker++) {
        if (strcmp(leaf, worker->handler->leaf) != 0)
            continue;
        if (size > worker->handler->max_bytes ||
            queue_add(&worker->queue, LANE_ROUTINE, hash_id(vehicle_id), payload, size) != QUEUE_TAKEN)
            log_limited(&worker->warnings, "dropped %s's %s: it is too large, or too many wait", vehicle_id,
                        worker->handler->name);
        return true;
    }
    return false;
}

void request_workers_stop(struct request_workers *workers)
{
    for (int i = 0; i < workers->count; i++) {
        queue_close(&workers->each[i].queue);
        pthread_join(workers->each[i].thread, NULL);
    }
}

void request_workers_free(struct request_workers *workers)
{
    for (int i = 0; i < workers->count; i++)
        queue_free(&workers->each[i].queue);
    free(workers);
}

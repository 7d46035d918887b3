#include "server/ingest/request_workers.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"

#include <stdlib.h>
#include <string.h>

enum {
    STATEMENT_MAX_S = 10
};

struct desk {
    const struct subject *subject;
    struct server *server;
    struct queue queue;
    pthread_t thread;
    struct log_budget complaints;
};

struct desks {
    int count;
    struct desk each[];
};

static void attend(struct desk *desk, struct db *db, const struct message *message)
{
    const struct subject *subject = desk->subject;
    AUTO_TEXT struct text reply = {0};
    struct error err;
    if (!db_ready(db, &err) || !subject->answer(desk->server, db, message, &reply, &err))
        log_limited(&desk->complaints, "left %s's %s unanswered: %s", message->vehicle_id, subject->name, err.message);
    else if (reply.length > 0)
        mqtt_publish(desk->server->mqtt, topic_of(message->vehicle_id, subject->answer_leaf).text, reply.data,
                     reply.length, MQTT_ONCE);
}

static void *work(void *context)
{
    struct desk *desk = context;
    AUTO_DB struct db db = {desk->server->config.database_url, desk->subject->leaf, .timeout_s = STATEMENT_MAX_S};
    struct message *message;
    while (queue_take(&desk->queue, &message, 1) > 0) {
        if (!queue_is_closed(&desk->queue))
            attend(desk, &db, message);
        queue_release(&desk->queue, &message, 1);
    }
    return NULL;
}

struct desks *desks_start(struct server *server, const struct subject *subjects)
{
    int count = 0;
    while (subjects[count].leaf)
        count++;
    struct desks *desks = memory_new(1, sizeof *desks + (size_t)count * sizeof(struct desk));
    desks->count = count;
    for (int i = 0; i < desks->count; i++) {
        struct desk *desk = &desks->each[i];
        desk->subject = &subjects[i];
        desk->server = server;
        queue_init(&desk->queue, server->config.vehicle_quota);
        if (pthread_create(&desk->thread, NULL, work, desk) != 0)
            abort(); /* out of memory */
    }
    return desks;
}

bool desks_receive(struct desks *desks, const char *topic, const void *payload, size_t size)
{
    char vehicle_id[ID_SIZE];
    const char *leaf;
    if (!topic_parse(topic, vehicle_id, &leaf))
        return false;
    for (struct desk *desk = desks->each; desk < desks->each + desks->count; desk++) {
        if (strcmp(leaf, desk->subject->leaf) != 0)
            continue;
        if (size > desk->subject->max_bytes ||
            queue_add(&desk->queue, LINE_ROUTINE, hash_id(vehicle_id), payload, size) != QUEUE_TAKEN)
            log_limited(&desk->complaints, "dropped %s's %s: it is too large, or too many wait", vehicle_id,
                        desk->subject->name);
        return true;
    }
    return false;
}

void desks_stop(struct desks *desks)
{
    for (int i = 0; i < desks->count; i++) {
        queue_close(&desks->each[i].queue);
        pthread_join(desks->each[i].thread, NULL);
    }
}

void desks_free(struct desks *desks)
{
    for (int i = 0; i < desks->count; i++)
        queue_free(&desks->each[i].queue);
    free(desks);
}

#include "server/ingest/pack_desk.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"
#include "server/ingest/queue.h"
#include "server/store/pack_memories.h"

#include <stdlib.h>

enum {
    STATEMENT_MOST_S = 10
};

struct pack_desk {
    struct server *server;
    struct queue queue;
    pthread_t thread;
    struct log_budget complaints;
};

static bool answer(struct pack_desk *desk, struct db *db, const struct message *message, struct error *err)
{
    struct pack_memory offer;
    enum pack_offer_result result;
    AUTO_TEXT struct text reply = {0};
    AUTO_JSON json_object *parsed = pack_memory_parse(message->payload, message->size, &offer, err);
    if (!parsed || !db_ready(db, err) ||
        !pack_memory_offer(db, message->vehicle_id, &offer, json_text(parsed), &result, &reply, err))
        return false;
    if (result == PACK_OFFER_SETTLED) {
        offer.gauge = NULL;
        AUTO_JSON json_object *head = pack_memory_write(&offer);
        text_add(&reply, json_text(head));
    }
    if (result != PACK_OFFER_UNHEARD)
        mqtt_publish(desk->server->mqtt, topic_of(message->vehicle_id, TOPIC_PACK_ANSWER).text, reply.data,
                     reply.length, MQTT_ONCE);
    return true;
}

static void *work(void *context)
{
    struct pack_desk *desk = context;
    AUTO_DB struct db db = {desk->server->config.database_url, "pack memories", .timeout_s = STATEMENT_MOST_S};
    struct message *message;
    while (queue_take(&desk->queue, &message, 1) > 0) {
        struct error err;
        if (!queue_is_closed(&desk->queue) && !answer(desk, &db, message, &err))
            log_limited(&desk->complaints, "left %s's memory of a pack unanswered: %s", message->vehicle_id,
                        err.message);
        queue_release(&desk->queue, &message, 1);
    }
    return NULL;
}

struct pack_desk *pack_desk_start(struct server *server)
{
    struct pack_desk *desk = memory_new(1, sizeof *desk);
    desk->server = server;
    queue_init(&desk->queue);
    if (pthread_create(&desk->thread, NULL, work, desk) != 0)
        abort(); /* out of memory */
    return desk;
}

void pack_desk_receive(struct pack_desk *desk, const char *vehicle_id, const void *payload, size_t size)
{
    if (size > PACK_MEMORY_MOST_BYTES || !queue_add(&desk->queue, MESSAGE_JSON, vehicle_id, payload, size))
        log_limited(&desk->complaints, "dropped %s's memory of a pack: it is too large, or too many wait", vehicle_id);
}

void pack_desk_stop(struct pack_desk *desk)
{
    queue_close(&desk->queue);
    pthread_join(desk->thread, NULL);
}

void pack_desk_free(struct pack_desk *desk)
{
    free(desk);
}

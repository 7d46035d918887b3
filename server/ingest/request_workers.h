/* Answers vehicles' requests over MQTT. Each kind has its own thread and queue, so that reports never wait for them. A
 * vehicle repeats a request that is dropped. */
#pragma once

#include "server/db/db.h"
#include "server/ingest/queue.h"
#include "server/runtime/server.h"

/* One kind of request. */
struct request_handler {
    const char *leaf, *answer_leaf;
    const char *name;
    size_t max_bytes;
    /* An empty reply is not sent. */
    bool (*answer)(const struct server *server, struct db *db, const struct message *message, struct text *reply,
                   struct error *err);
};

/* The table ends with an empty row. */
struct request_workers *request_workers_start(struct server *server, const struct request_handler *handlers);

/* Only queues. False if the topic is not a request's. */
bool request_workers_receive(struct request_workers *workers, const char *topic, const void *payload, size_t size);

/* After this they answer no more, and may be freed once the broker's client is closed. */
void request_workers_stop(struct request_workers *workers);
void request_workers_free(struct request_workers *workers);

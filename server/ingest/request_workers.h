/* Answers vehicles' questions, about packs and certificates, each from a thread and a queue of its own so that reports
 * never wait on them. A question that is dropped is asked again. */
#pragma once

#include "server/db/db.h"
#include "server/ingest/queue.h"
#include "server/runtime/server.h"

/* One kind of request. */
struct subject {
    const char *leaf, *answer_leaf;
    const char *name;
    size_t max_bytes;
    /* An empty reply is not sent. */
    bool (*answer)(const struct server *server, struct db *db, const struct message *message, struct text *reply,
                   struct error *err);
};

/* The table ends with an empty row. */
struct desks *desks_start(struct server *server, const struct subject *subjects);

/* Only queues. False if the topic is not a question's. */
bool desks_receive(struct desks *desks, const char *topic, const void *payload, size_t size);

/* After this they answer no more, and may be freed once the broker's client is closed. */
void desks_stop(struct desks *desks);
void desks_free(struct desks *desks);

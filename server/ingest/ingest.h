/* From the broker to the database, by several writers (writer.h). A vehicle's messages all go to the same one, so no
 * writer waits for another's locks. */
#pragma once

#include "server/runtime/server.h"

struct ingest *ingest_open(struct server *server);
void ingest_close(struct ingest *ingest);

/* Takes a message from the broker. It only queues. */
void ingest_receive(struct ingest *ingest, const char *topic, const void *payload, size_t size);

void ingest_start(struct ingest *ingest);

/* Takes no more messages, and stores those that are queued if the database lets it. */
void ingest_stop(struct ingest *ingest);

/* False, with the cause, while a batch cannot be stored. */
MUST_CHECK bool ingest_is_healthy(struct ingest *ingest, struct error *err);

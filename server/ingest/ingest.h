/* From the broker to the database. One thread takes whatever has queued, stores it in one transaction, and only then
 * acknowledges it. While the database is away it keeps trying, and the queue fills up to its limit. */
#pragma once

#include "server/server.h"

struct ingest *ingest_open(struct server *server);
void ingest_close(struct ingest *ingest);

/* An on_message for mqtt.h, whose context is the ingest. It only queues. */
void ingest_receive(void *context, const char *topic, const void *payload, size_t size);

void ingest_start(struct ingest *ingest);

/* Takes no more messages, and stores those that are queued if the database lets it. */
void ingest_stop(struct ingest *ingest);

/* False, with the cause, while a batch cannot be stored. */
MUST_CHECK bool ingest_is_healthy(struct ingest *ingest, struct error *err);

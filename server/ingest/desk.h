/* Answers vehicles' questions, about packs and certificates, each from a thread and a queue of its own so that reports
 * never wait on them. A question that is dropped is asked again. */
#pragma once

#include "server/server.h"

struct desks *desks_start(struct server *server);

/* Only queues. False if the topic is not a question's. */
bool desks_receive(struct desks *desks, const char *topic, const void *payload, size_t size);

/* After this they answer no more, and may be freed once the broker's client is closed. */
void desks_stop(struct desks *desks);
void desks_free(struct desks *desks);

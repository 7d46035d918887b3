/* Answers vehicles' offers of pack memories, from a thread and a queue of its own so that reports never wait on them.
 * An offer that is dropped is made again. */
#pragma once

#include "server/server.h"

struct pack_desk *pack_desk_start(struct server *server);

/* Only queues. */
void pack_desk_receive(struct pack_desk *desk, const char *vehicle_id, const void *payload, size_t size);

/* After this it answers no more, and may be freed once the broker's client is closed. */
void pack_desk_stop(struct pack_desk *desk);
void pack_desk_free(struct pack_desk *desk);

/* Samples on the MQTT JSON topic. */
#pragma once

#include "server/db/db.h"
#include "server/ingest/queue.h"
#include "server/runtime/server.h"

/* For `store_samples` of struct server. It counts and logs what became of each. */
MUST_CHECK bool box_messages_store(const struct server *server, struct db *db, struct message *const *messages,
                                   int count, struct error *err);

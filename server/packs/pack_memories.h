/* What gauges have learned of each pack, kept for its next vehicle. See common/wire/pack_memory.h. */
#pragma once

#include "common/wire/pack_memory.h"
#include "server/db/db.h"
#include "server/ingest/request_workers.h"

/* Answers a request on TOPIC_PACK. */
MUST_CHECK bool answer_pack(const struct server *server, struct db *db, const struct message *message,
                            struct text *reply, struct error *err);

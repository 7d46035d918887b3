/* The server's side of common/wire/renewal_message.h. */
#pragma once

#include "common/wire/renewal_message.h"
#include "server/ingest/request_workers.h"

/* Answers a request on TOPIC_RENEWAL. Fails, saying why, for a vehicle or a certificate that is revoked or not ours. */
MUST_CHECK bool answer_renewal(const struct server *server, struct db *db, const struct message *message,
                               struct text *reply, struct error *err);

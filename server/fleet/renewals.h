/* The server's side of common/wire/renewal_message.h. */
#pragma once

#include "common/wire/renewal_message.h"
#include "server/config.h"
#include "server/store/db.h"

/* `vehicle_id` comes from the topic. Fails, saying why, for a vehicle or a certificate that is revoked or not ours. */
MUST_CHECK bool renewal_answer(struct db *db, const struct server_config *config, const char *vehicle_id,
                               const struct renewal_message *question, struct renewal_message *answer,
                               struct error *err);

/* What gauges have learned of each pack, kept for its next vehicle. See common/wire/pack_memory.h. */
#pragma once

#include "common/wire/pack_memory.h"
#include "server/store/db.h"

enum pack_offer_result {
    PACK_OFFER_UNHEARD,  /* from a vehicle that is not known to have had the pack, as yet */
    PACK_OFFER_SETTLED,  /* stored, or there was nothing to store and nothing better */
    PACK_OFFER_BETTERED, /* `better` now holds a message with a longer watch */
};

/* `message` is the text of `offer`. */
MUST_CHECK bool pack_memory_offer(struct db *db, const char *vehicle_id, const struct pack_memory *offer,
                                  const char *message, enum pack_offer_result *result, struct text *better,
                                  struct error *err);

/* How what a gauge has learned follows a pack to its next vehicle.
 *
 * A vehicle offers its memory of a pack on TOPIC_PACK, until it is answered on TOPIC_PACK_ANSWER. Whichever side's
 * memory rests on the longer watch wins: the server stores the offer and answers with its head alone, or answers with
 * its own. Both messages are this JSON. */
#pragma once

#include "common/base/json.h"
#include "common/battery/battery_type.h"

enum {
    PACK_MEMORY_FORMAT = 1,
    PACK_MEMORY_MAX_BYTES = 96 << 10,
};

struct pack_memory {
    char pack_id[ID_SIZE];
    int64_t watched_s;  /* by all the gauges that have had a hand in it */
    json_object *gauge; /* borrowed; see gauge_state.h. NULL in an offer that only asks, and in a bare answer. */
};

json_object *pack_memory_write(const struct pack_memory *memory);

/* Returns the message, which holds `memory->gauge` and which the caller releases; or NULL. */
json_object *pack_memory_parse(const void *bytes, size_t size, struct pack_memory *memory, struct error *err);

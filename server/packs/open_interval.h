/* The bytes of vehicles.open_spell: big-endian doubles, in the order of the columns of pack_tallies from "first_at" on,
 * with times in milliseconds. A later release may add more at the end. */
#pragma once

#include "server/packs/pack_life.h"

enum {
    OPEN_SPELL_NUMBERS = 19
};

struct open_spell {
    uint64_t numbers[OPEN_SPELL_NUMBERS];
};

struct open_spell open_spell_pack(const struct pack_spell *spell);

/* False if there are too few bytes, as for null. */
MUST_CHECK bool open_spell_unpack(const void *bytes, size_t size, struct pack_spell *spell);

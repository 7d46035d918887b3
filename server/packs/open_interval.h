/* The bytes of vehicles.open_spell: big-endian doubles, in the order of the columns of pack_tallies from "first_at" on,
 * with times in milliseconds. A release may add more at the end; those that are missing are NAN. */
#pragma once

#include "server/packs/pack_life.h"

enum {
    OPEN_INTERVAL_NUMBERS = 20,
    OPEN_INTERVAL_MIN_NUMBERS = 19, /* as the first release wrote it */
};

struct open_interval {
    uint64_t numbers[OPEN_INTERVAL_NUMBERS];
};

struct open_interval open_interval_pack(const struct usage_interval *interval);

/* False if there are too few bytes, as for null. */
MUST_CHECK bool open_interval_unpack(const void *bytes, size_t size, struct usage_interval *interval);

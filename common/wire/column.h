/* The delta and run-length coding of a column of whole numbers. schema/telemetry.proto describes the tokens. */
#pragma once

#include "common/base/language.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COLUMN_ABSENT INT32_MIN

/* Values lie within this either way, so that the difference of two fits a token. */
enum {
    COLUMN_MAX = (1 << 29) - 1,
    TOKEN_MAX_BYTES = 5,
};

/* `bytes` needs room for `count` tokens. Returns how many bytes it holds. */
size_t column_encode(const int32_t *values, int count, uint8_t *bytes);

/* False unless the tokens give exactly `count` values, all in range. No tokens at all means all absent. */
MUST_CHECK bool column_decode(const uint8_t *bytes, size_t size, int32_t *values, int count);

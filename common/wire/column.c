#include "common/wire/column.h"

enum {
    TOKEN_IS_RUN = 1,
    TOKEN_RUN_IS_ABSENT = 2,
    TOKEN_RUN_SHIFT = 2,
    VARINT_BITS = 7, /* in each byte, the lowest first */
    VARINT_GOES_ON = 1 << VARINT_BITS,
};

static uint32_t step_token(int32_t step)
{
    uint32_t zigzag = step < 0 ? 2 * (uint32_t)-step - 1 : 2 * (uint32_t)step;
    return zigzag << 1;
}

static int64_t token_step(uint32_t token)
{
    int64_t zigzag = token >> 1;
    return (zigzag >> 1) ^ -(zigzag & 1);
}

/* nanopb would do these two with a call for every byte, which was a third of the cost of unpacking a report. */
static uint8_t *put_token(uint8_t *next, uint32_t token)
{
    for (; token >= VARINT_GOES_ON; token >>= VARINT_BITS)
        *next++ = (uint8_t)(token | VARINT_GOES_ON);
    *next++ = (uint8_t)token;
    return next;
}

/* NULL if it is cut short or too large. */
static const uint8_t *take_token(const uint8_t *next, const uint8_t *end, uint32_t *token)
{
    uint64_t bits = 0;
    for (int place = 0; next < end && place < TOKEN_MAX_BYTES; place++) {
        bits |= (uint64_t)(*next % VARINT_GOES_ON) << VARINT_BITS * place;
        *token = (uint32_t)bits;
        if (*next++ < VARINT_GOES_ON)
            return bits <= UINT32_MAX ? next : NULL;
    }
    return NULL;
}

size_t column_encode(const int32_t *values, int count, uint8_t *bytes)
{
    uint8_t *next = bytes;
    int32_t last = 0;
    for (int i = 0; i < count;) {
        if (values[i] != COLUMN_ABSENT && values[i] != last) {
            next = put_token(next, step_token(values[i] - last));
            last = values[i++];
            continue;
        }
        int start = i;
        while (i < count && values[i] == values[start])
            i++;
        bool absent = values[start] == COLUMN_ABSENT;
        if (absent && i - start == count)
            return 0;
        next = put_token(next,
                         (uint32_t)(i - start) << TOKEN_RUN_SHIFT | (absent ? TOKEN_RUN_IS_ABSENT : 0) | TOKEN_IS_RUN);
    }
    return (size_t)(next - bytes);
}

bool column_decode(const uint8_t *bytes, size_t size, int32_t *values, int count)
{
    int filled = 0;
    int64_t last = 0;
    for (const uint8_t *next = bytes, *end = bytes + size; next < end;) {
        uint32_t token = 0;
        next = take_token(next, end, &token);
        if (!next)
            return false;
        bool is_run = token & TOKEN_IS_RUN;
        int length = is_run ? (int)(token >> TOKEN_RUN_SHIFT) : 1;
        last += is_run ? 0 : token_step(token);
        if (length > count - filled || last > COLUMN_MAX || last < -COLUMN_MAX)
            return false;
        int32_t value = is_run && (token & TOKEN_RUN_IS_ABSENT) ? COLUMN_ABSENT : (int32_t)last;
        for (; length > 0; length--)
            values[filled++] = value;
    }
    while (size == 0 && filled < count)
        values[filled++] = COLUMN_ABSENT;
    return filled == count;
}

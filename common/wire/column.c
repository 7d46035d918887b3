#include "common/wire/column.h"

enum {
    TOKEN_IS_RUN = 1,
    TOKEN_RUN_IS_ABSENT = 2,
    TOKEN_RUN_SHIFT = 2,
};

static uint32_t step_token(int32_t step)
{
    uint32_t zigzag = step < 0 ? 2 * (uint32_t)-step - 1 : 2 * (uint32_t)step;
    return zigzag << 1;
}

static int64_t token_step(uint32_t token)
{
    int64_t zigzag = token >> 1;
    return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
}

int column_encode(const int32_t *values, int count, uint32_t *tokens)
{
    int token_count = 0;
    int32_t last = 0;
    for (int i = 0; i < count;) {
        if (values[i] != COLUMN_ABSENT && values[i] != last) {
            tokens[token_count++] = step_token(values[i] - last);
            last = values[i++];
            continue;
        }
        int start = i;
        while (i < count && values[i] == values[start])
            i++;
        bool absent = values[start] == COLUMN_ABSENT;
        if (absent && i - start == count)
            return 0;
        tokens[token_count++] =
            (uint32_t)(i - start) << TOKEN_RUN_SHIFT | (absent ? TOKEN_RUN_IS_ABSENT : 0) | TOKEN_IS_RUN;
    }
    return token_count;
}

bool column_decode(const uint32_t *tokens, int token_count, int32_t *values, int count)
{
    int filled = 0;
    int64_t last = 0;
    for (int i = 0; i < token_count; i++) {
        bool is_run = tokens[i] & TOKEN_IS_RUN;
        int length = is_run ? (int)(tokens[i] >> TOKEN_RUN_SHIFT) : 1;
        if (!is_run)
            last += token_step(tokens[i]);
        if (length > count - filled || last > COLUMN_MOST || last < -COLUMN_MOST)
            return false;
        for (; length > 0; length--)
            values[filled++] = is_run && (tokens[i] & TOKEN_RUN_IS_ABSENT) ? COLUMN_ABSENT : (int32_t)last;
    }
    while (token_count == 0 && filled < count)
        values[filled++] = COLUMN_ABSENT;
    return filled == count;
}

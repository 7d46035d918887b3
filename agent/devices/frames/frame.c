#include "agent/devices/frames/frame.h"

#include <string.h>

bool frame_find(frame_measure *measure, const uint8_t *bytes, size_t size, struct frame *frame, size_t *used)
{
    *used = size;
    for (size_t start = 0; start < size; start++) {
        int found = measure(bytes + start, size - start);
        if (found == FRAME_UNFINISHED && start < *used)
            *used = start;
        if (found > 0) {
            frame->size = (size_t)found;
            memcpy(frame->bytes, bytes + start, frame->size);
            *used = start + frame->size;
            return true;
        }
    }
    return false;
}

void frame_add(struct frame *frame, uint32_t value, int width)
{
    while (width-- > 0 && frame->size < FRAME_MAX_BYTES)
        frame->bytes[frame->size++] = (uint8_t)(value >> 8 * width);
}

uint32_t big_endian(const uint8_t *bytes, int width)
{
    uint32_t value = 0;
    for (int i = 0; i < width; i++)
        value = value << 8 | bytes[i];
    return value;
}

int32_t big_endian_signed(const uint8_t *bytes, int width)
{
    int64_t wrap = bytes[0] & 0x80 ? INT64_C(1) << 8 * width : 0;
    return (int32_t)(big_endian(bytes, width) - wrap);
}

uint32_t little_endian(const uint8_t *bytes, int width)
{
    uint32_t value = 0;
    while (width-- > 0)
        value = value << 8 | bytes[width];
    return value;
}

uint32_t byte_sum(const uint8_t *bytes, size_t size)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += bytes[i];
    return sum;
}

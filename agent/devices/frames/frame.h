/* What the serial protocols have in common. Nothing in this folder does I/O or allocates, and all of it takes any
 * bytes. A protocol has a `frame_measure`, which finds its frames, and decoders, which take only frames so found. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FRAME_MAX_BYTES = 520
};

struct frame {
    size_t size;
    uint8_t bytes[FRAME_MAX_BYTES];
};

enum {
    FRAME_NONE = -1,
    FRAME_UNFINISHED = 0,
};

/* The size of the valid frame that `bytes` starts with, or one of the above. `size` is at least 1. */
typedef int frame_measure(const uint8_t *bytes, size_t size);

/* Finds the first valid frame, skipping anything else. Either way, the caller may discard the first `*used` bytes. An
 * unfinished frame does not hide a whole one behind it, so a corrupt length costs nothing but its own frame. */
bool frame_find(frame_measure *measure, const uint8_t *bytes, size_t size, struct frame *frame, size_t *used);

/* Adds the low `width` bytes of `value`, the highest first. */
void frame_add(struct frame *frame, uint32_t value, int width);

/* Numbers of 1 to 4 bytes. */
uint32_t big_endian(const uint8_t *bytes, int width);
int32_t big_endian_signed(const uint8_t *bytes, int width);
uint32_t little_endian(const uint8_t *bytes, int width);

uint32_t byte_sum(const uint8_t *bytes, size_t size);

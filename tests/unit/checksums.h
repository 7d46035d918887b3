/* Each serial protocol's length and checksum, written apart from the drivers' own, for the unit tests and the fuzzer.
 * Each takes a frame that has its head and contents, and finishes it. */
#pragma once

#include "agent/devices/frames/frame.h"

static inline void finish_jbd(struct frame *frame)
{
    frame->bytes[3] = (uint8_t)(frame->size - 4);
    frame_add(frame, 0 - byte_sum(frame->bytes + 2, frame->size - 2), 2);
    frame_add(frame, 0x77, 1);
}

static inline void finish_daly(struct frame *frame)
{
    frame->size = 12;
    frame_add(frame, byte_sum(frame->bytes, 12), 1);
}

/* The first byte is the size of the head. The check is CRC-16/XMODEM, a byte at a time. */
static inline void finish_vesc(struct frame *frame)
{
    size_t head = frame->bytes[0], length = frame->size - head;
    for (size_t i = 1; i < head; i++)
        frame->bytes[i] = (uint8_t)(length >> 8 * (head - 1 - i));
    uint32_t crc = 0;
    for (size_t i = head; i < frame->size; i++) {
        uint32_t top = (crc >> 8 ^ frame->bytes[i]) & 0xFF;
        top ^= top >> 4;
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF;
    }
    frame_add(frame, crc, 2);
    frame_add(frame, 3, 1);
}

static inline void finish_m365(struct frame *frame)
{
    frame->bytes[2] = (uint8_t)(frame->size - 4);
    uint32_t sum = ~byte_sum(frame->bytes + 2, frame->size - 2);
    frame_add(frame, sum, 1);
    frame_add(frame, sum >> 8, 1);
}

#include "agent/devices/frames/jbd_frame.h"

enum {
    START = 0xDD,
    END = 0x77,
    READ = 0xA5,
    WRITE = 0x5A,
    HEAD_BYTES = 4,
    TAIL_BYTES = 3,
    BASIC_FIXED_BYTES = 23,
    ZERO_C_IN_DECIKELVIN = 2731,
    TENFOLD_UNITS = 0x80, /* the vendor's change list mentions this flag; no capture has it */
};

const char *const jbd_trip_names[JBD_TRIP_BITS + 1] = {
    "cell high",
    "cell low",
    "pack high",
    "pack low",
    "hot on charge",
    "cold on charge",
    "hot on discharge",
    "cold on discharge",
    "charge over-current",
    "discharge over-current",
    "short circuit",
    "front-end chip fault",
    NULL,
};

/* It leaves out the first two bytes. */
static uint16_t checksum(const uint8_t *bytes, size_t size)
{
    return (uint16_t)(0 - byte_sum(bytes + 2, size - 2));
}

int jbd_measure(const uint8_t *bytes, size_t size)
{
    if (bytes[0] != START)
        return FRAME_NONE;
    if (size < HEAD_BYTES || size < HEAD_BYTES + (size_t)bytes[3] + TAIL_BYTES)
        return FRAME_UNFINISHED;
    size_t summed = HEAD_BYTES + (size_t)bytes[3];
    bool valid = big_endian(bytes + summed, 2) == checksum(bytes, summed) && bytes[summed + 2] == END;
    return valid ? (int)summed + TAIL_BYTES : FRAME_NONE;
}

static struct frame sealed(struct frame frame)
{
    frame_add(&frame, checksum(frame.bytes, frame.size), 2);
    frame_add(&frame, END, 1);
    return frame;
}

struct frame jbd_read_request(enum jbd_register reg)
{
    return sealed((struct frame){4, {START, READ, (uint8_t)reg, 0}});
}

struct frame jbd_switch_request(bool charge_on, bool discharge_on)
{
    uint8_t blocked = (uint8_t)((charge_on ? 0 : 1) | (discharge_on ? 0 : 2));
    return sealed((struct frame){6, {START, WRITE, JBD_SWITCHES, 2, 0, blocked}});
}

struct jbd_reply jbd_reply_of(const struct frame *frame)
{
    return (struct jbd_reply){frame->bytes[1], frame->bytes[2], frame->bytes[3], frame->bytes + HEAD_BYTES};
}

bool jbd_decode_basic(const struct jbd_reply *reply, struct jbd_basic *basic)
{
    const uint8_t *data = reply->data;
    if (reply->size < BASIC_FIXED_BYTES || data[22] > BANKS_MAX || reply->size < BASIC_FIXED_BYTES + 2 * data[22])
        return false;
    float steps_per_a = data[20] & TENFOLD_UNITS ? 10 : 100;
    *basic = (struct jbd_basic){
        .pack_v = (float)big_endian(data, 2) / 100,
        .current_a = (float)-big_endian_signed(data + 2, 2) / steps_per_a,
        .remaining_ah = (float)big_endian(data + 4, 2) / steps_per_a,
        .nominal_ah = (float)big_endian(data + 6, 2) / steps_per_a,
        .cycles = (int)big_endian(data + 8, 2),
        .made = big_endian(data + 10, 2),
        .balancing = big_endian(data + 12, 2) | big_endian(data + 14, 2) << 16,
        .protection = big_endian(data + 16, 2),
        .soc_pct = data[19],
        .charge_on = data[20] & 1,
        .discharge_on = data[20] & 2,
        .cell_count = data[21],
        .temp_count = data[22],
        .extra_bytes = reply->size - BASIC_FIXED_BYTES - 2 * data[22],
    };
    for (int i = 0; i < basic->temp_count; i++)
        basic->temp_c[i] = ((float)big_endian(data + BASIC_FIXED_BYTES + 2 * i, 2) - ZERO_C_IN_DECIKELVIN) / 10;
    return true;
}

int jbd_decode_cells(const struct jbd_reply *reply, float cell_v[BANKS_MAX])
{
    int count = reply->size / 2;
    if (reply->size % 2 != 0 || count > BANKS_MAX)
        return 0;
    for (int i = 0; i < count; i++)
        cell_v[i] = (float)big_endian(reply->data + 2 * i, 2) / 1000;
    return count;
}

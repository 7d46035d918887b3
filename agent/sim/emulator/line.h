/* A pseudo-terminal that behaves like a serial line with an emulated device at its far end. */
#pragma once

#include "agent/sim/emulator/emulation.h"
#include "common/base/file.h"

struct line;

struct emulator {
    const char *name;
    int baud; /* 0 takes any */

    /* Handles the request that `bytes` starts with. Returns how many bytes to drop, or 0 to wait for more. */
    size_t (*answer)(struct line *line, const uint8_t *bytes, size_t size);

    /* For a device that speaks unasked, once in each period. */
    void (*speak)(struct line *line);
    double period_s;
};

extern const struct emulator jbd_emulator, daly_emulator, m365_emulator, vesc_emulator, receiver_emulator;

struct line {
    const char *role; /* names the link */
    const struct emulator *emulator;
    struct emulation *emulation;
    char link[PATH_SIZE];
    int master, slave; /* -1 when unplugged */

    struct text heard, unsent;
    double sending_s; /* the line is busy until then */
    double awake_until_s, spoke_s;
    int frames, turns;
};

MUST_CHECK bool line_plug(struct line *line, struct error *err);
void line_unplug(struct line *line);

/* Reads, answers, speaks and sends, as far as each is due. What it read is added to `heard`. */
void line_serve(struct line *line, struct text *heard);

/* For the emulators. */

/* Sends the frame at the line's speed, spoiled as the quirks ask. */
void line_send(struct line *line, const struct text *frame);

/* Each adds `value`, rounded, in `width` bytes. */
void put_big(struct text *bytes, double value, int width);
void put_little(struct text *bytes, double value, int width);

unsigned sum_of(const void *bytes, size_t size);

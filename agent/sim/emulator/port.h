/* A pseudo-terminal that behaves like a serial line with an emulated device at its far end. */
#pragma once

#include "agent/sim/emulator/emulation.h"
#include "common/base/file.h"

struct emulated_port;

struct emulator {
    const char *name;
    int baud; /* 0 takes any */

    /* Handles the request that `bytes` starts with. Returns how many bytes to drop, or 0 to wait for more. */
    size_t (*answer)(struct emulated_port *port, const uint8_t *bytes, size_t size);

    /* For a device that sends without a request, once in each period. */
    void (*broadcast)(struct emulated_port *port);
    double period_s;
};

extern const struct emulator jbd_emulator, daly_emulator, m365_emulator, vesc_emulator, receiver_emulator;

struct emulated_port {
    const char *role; /* names the link */
    const struct emulator *emulator;
    struct emulation *emulation;
    char link[PATH_SIZE];
    int master, slave; /* -1 when unplugged */

    struct text received, unsent;
    double sending_s; /* the line is busy until then */
    double awake_until_s, broadcast_s;
    int frames, turns;
};

MUST_CHECK bool port_plug(struct emulated_port *port, struct error *err);
void port_unplug(struct emulated_port *port);

/* Reads, answers, broadcasts and transmits, as each is due. What it read is added to `received`. */
void port_serve(struct emulated_port *port, struct text *received);

/* For the emulators. */

/* Sends the frame at the line's speed, corrupted as the quirks require. */
void port_send(struct emulated_port *port, const struct text *frame);

/* Each adds `value`, rounded, in `width` bytes. */
void put_big(struct text *bytes, double value, int width);
void put_little(struct text *bytes, double value, int width);

unsigned sum_of(const void *bytes, size_t size);

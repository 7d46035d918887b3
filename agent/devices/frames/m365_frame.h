/* The Xiaomi M365's buses:  55 AA  length  address  operation  register  data...  sum,  all little-endian. A reply
 * holds a run of 16-bit registers, of any length and from any start. */
#pragma once

#include "agent/devices/frames/frame.h"

enum m365_address {
    M365_TO_CONTROLLER = 0x20,
    M365_TO_BOARD = 0x22,
    M365_FROM_CONTROLLER = 0x23,
    M365_FROM_BOARD = 0x25,
};

enum {
    M365_BAUD = 115200,
    M365_READ = 0x01,
    M365_CELL_SLOTS = 15,
    M365_SERIAL_BYTES = 14,
};

/* The groups of registers that a frame may hold. */
enum m365_part {
    M365_SERIAL = 1 << 0,
    M365_CYCLES = 1 << 1,
    M365_MADE = 1 << 2,
    M365_FLAGS = 1 << 3,
    M365_LIVE = 1 << 4,
    M365_HEALTH = 1 << 5,
    M365_CELLS = 1 << 6,
    M365_RIDE = 1 << 7, /* from the motor controller */
};

struct m365_message {
    int address, operation, first_register;
    int size;
    const uint8_t *data; /* in the frame */
};

/* Accumulated from the frames so far. */
struct m365_report {
    char serial[M365_SERIAL_BYTES + 1]; /* any bytes */
    int cycles, charges;
    uint32_t made; /* packed as a JBD's */
    bool charging, over_voltage, hot;
    float remaining_ah, soc_pct, current_a, pack_v, temp_c[2];
    int health_pct;
    int cell_count, slots; /* up to the last that is not 0 V; and all that were sent */
    float cell_v[M365_CELL_SLOTS];
    struct {
        int error;
        float soc_pct, speed_kmh, frame_temp_c;
        uint32_t odometer_m;
    } ride;
};

frame_measure m365_measure;

struct m365_message m365_message_of(const struct frame *frame);

/* Adds a reply to `report`, and returns the parts that it held. */
unsigned m365_decode(const struct m365_message *message, struct m365_report *report);

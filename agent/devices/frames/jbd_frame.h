/* JBD (Jiabaida, Xiaoxiang, LLT) battery boards:  DD  register  status  length  data...  sum  77 */
#pragma once

#include "agent/devices/frames/frame.h"
#include "common/battery/battery_type.h"

enum jbd_register {
    JBD_BASIC = 0x03,
    JBD_CELLS = 0x04,
    JBD_MODEL = 0x05,
    JBD_UNNAMED = 0xA5, /* what some old boards put in every reply */
    JBD_TRIP_COUNTS = 0xAA,
    JBD_SWITCHES = 0xE1,
};

enum {
    JBD_BAUD = 9600,
    JBD_GOOD = 0x00,
    JBD_REFUSED = 0x80,
    JBD_TRIP_BITS = 12,
    JBD_HELD_BY_SOFTWARE = 1 << JBD_TRIP_BITS, /* among the protection bits, but set by our command */
};

/* By bit, then NULL. */
extern const char *const jbd_trip_names[JBD_TRIP_BITS + 1];

struct jbd_reply {
    int reg;
    int status; /* anything but the two above: this is a request, or the echo of one */
    int size;
    const uint8_t *data; /* in the frame */
};

struct jbd_basic {
    float pack_v, current_a; /* positive on discharge */
    float remaining_ah, nominal_ah, soc_pct;
    int cycles;
    uint32_t made; /* the year less 2000, the month and the day, in 7, 4 and 5 bits */
    uint32_t balancing, protection;
    bool charge_on, discharge_on;
    int cell_count, temp_count;
    float temp_c[BANKS_MAX];
    int extra_bytes;
};

frame_measure jbd_measure;

struct frame jbd_read_request(enum jbd_register reg);
struct frame jbd_switch_request(bool charge_on, bool discharge_on);

struct jbd_reply jbd_reply_of(const struct frame *frame);

/* False if the data is too short for what it declares. */
bool jbd_decode_basic(const struct jbd_reply *reply, struct jbd_basic *basic);

/* Returns how many cells, or 0 if the data cannot be cells. */
int jbd_decode_cells(const struct jbd_reply *reply, float cell_v[BANKS_MAX]);

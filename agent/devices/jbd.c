/* The driver of JBD battery boards. */
#include "agent/devices/board.h"
#include "agent/devices/frames/jbd_frame.h"

struct exchange {
    enum jbd_register reg;
    bool refused;
    struct jbd_basic basic;
    struct board_reading reading;
};

static bool take_reply(const struct frame *frame, void *context)
{
    struct exchange *exchange = context;
    struct jbd_reply reply = jbd_reply_of(frame);
    if (reply.reg != (int)exchange->reg && reply.reg != JBD_UNNAMED)
        return false;
    if (exchange->reg == JBD_SWITCHES) {
        exchange->refused = reply.status != JBD_GOOD;
        return reply.size == 0;
    }
    if (reply.status != JBD_GOOD)
        return false;
    if (exchange->reg == JBD_CELLS) {
        exchange->reading.cell_count = jbd_decode_cells(&reply, exchange->reading.cell_v);
        return exchange->reading.cell_count > 0;
    }
    /* The checksum does not cover the register's number, so the two replies are checked against each other. */
    return jbd_decode_basic(&reply, &exchange->basic) && exchange->basic.cell_count == exchange->reading.cell_count;
}

static bool read_register(struct board *board, enum jbd_register reg, struct exchange *exchange, struct error *err)
{
    struct frame request = jbd_read_request(reg);
    exchange->reg = reg;
    return serial_request(&board->serial, &request, take_reply, exchange, err);
}

static void send_switches(struct board *board, struct error *err)
{
    struct frame request = jbd_switch_request(board->desired.charge_on, board->desired.discharge_on);
    struct exchange exchange = {.reg = JBD_SWITCHES};
    board->is_acknowledged = serial_request(&board->serial, &request, take_reply, &exchange, err) && !exchange.refused;
}

static const char *trip_name(int bit)
{
    return bit < JBD_TRIP_BITS ? jbd_trip_names[bit] : NULL;
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    struct board *board = (struct board *)device;
    if (board_must_switch(board, decisions))
        send_switches(board, err);

    /* The current comes last: a sag that shows before its load looks like a fault. */
    struct exchange exchange = {0};
    if (!read_register(board, JBD_CELLS, &exchange, err) || !read_register(board, JBD_BASIC, &exchange, err))
        return false;
    const struct jbd_basic *basic = &exchange.basic;
    struct board_reading *reading = &exchange.reading;
    reading->pack_v = basic->pack_v;
    reading->current_a = basic->current_a;
    reading->soc_pct = basic->soc_pct;
    reading->made = basic->made;
    reading->cycles = basic->cycles;
    reading->temp_count = basic->temp_count;
    for (int i = 0; i < basic->temp_count; i++)
        reading->temp_c[i] = basic->temp_c[i];
    if (!board_observe(board, reading, seen, err))
        return false;

    if (basic->protection & JBD_HELD_BY_SOFTWARE && board->desired.charge_on && board->desired.discharge_on)
        board->is_acknowledged = false;
    board_check_switches(board, (struct switches){basic->charge_on, basic->discharge_on}, seen);
    board_emit_trips(basic->protection, trip_name, seen);
    return true;
}

const struct board_driver jbd_driver = {
    .name = "JBD",
    .size = sizeof(struct board),
    .protocol = {jbd_measure, JBD_BAUD, .timeout_ms = 300, .tries = 3}, /* a sleeping board ignores the first */
    .period_ms = 500,
    .stale_ms = 2500,
    .step = step,
};

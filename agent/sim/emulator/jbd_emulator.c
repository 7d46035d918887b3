/* A JBD battery board. */
#include "agent/sim/emulator/port.h"

#include <math.h>

#define SLEEPS_AFTER_S 0.35 /* since its last answer, so between any two polls */
#define WOKEN_FOR_S 5.0     /* by a request that it ignored */
#define FLOOR_A 0.3

static void reply(struct emulated_port *port, int reg, int status, const struct text *data)
{
    AUTO_TEXT struct text frame = {0};
    put_big(&frame, 0xDD, 1);
    put_big(&frame, port->emulation->quirks[QUIRK_UNNAMED] ? 0xA5 : reg, 1);
    put_big(&frame, status, 1);
    put_big(&frame, (double)data->length, 1);
    text_add_bytes(&frame, text_string(data), data->length);
    put_big(&frame, 0x10000 - sum_of(frame.data + 2, frame.length - 2), 2);
    put_big(&frame, 0x77, 1);
    port_send(port, &frame);
}

static void add_basic(const struct emulation *emulation, const struct board_view *view, struct text *data)
{
    const bool *quirks = emulation->quirks;
    double per_a = quirks[QUIRK_TENFOLD] ? 10 : 100;
    bool held = emulation->charge_blocked || emulation->discharge_blocked;
    put_big(data, view->pack_v * 100, 2);
    put_big(data, quirks[QUIRK_CURRENT_FLOOR] && fabs(view->current_a) < FLOOR_A ? 0 : -view->current_a * per_a, 2);
    put_big(data, view->soc * view->capacity_ah * per_a, 2);
    put_big(data, view->capacity_ah * per_a, 2);
    put_big(data, 0x77, 2); /* cycles, and the end byte in the middle of every frame */
    put_big(data, 24 << 9 | 5 << 5 | (1 + emulation->pack_number % 28), 2);
    put_big(data, 0, 4); /* balancing */
    put_big(data, (quirks[QUIRK_TRIPPED] ? 1 << 9 : 0) | (held ? 1 << 12 : 0), 2);
    put_big(data, 0x21, 1);
    put_big(data, view->soc * 100, 1);
    put_big(data, view->charge_on + 2 * view->discharge_on + (quirks[QUIRK_TENFOLD] ? 0x80 : 0), 1);
    put_big(data, view->cells, 1);
    put_big(data, view->sensors, 1);
    for (int i = 0; i < view->sensors; i++)
        put_big(data, view->temp_c[i] * 10 + 2731, 2);
    if (quirks[QUIRK_TAIL]) {
        put_big(data, 0, 3);
        put_big(data, view->capacity_ah * 100, 2);
        put_big(data, view->soc * view->capacity_ah * 100, 2);
        put_big(data, 0, 2);
    }
}

static void handle(struct emulated_port *port, const uint8_t *request)
{
    struct emulation *emulation = port->emulation;
    struct board_view view = emulation_board(emulation);
    AUTO_TEXT struct text data = {0};
    int asked = request[1] << 8 | request[2], status = 0;
    if (asked == 0xA503) {
        add_basic(emulation, &view, &data);
    } else if (asked == 0xA504) {
        for (int i = 0; i < view.cells; i++)
            put_big(&data, view.cell_v[i] * 1000, 2);
    } else if (asked == 0x5AE1 && request[3] == 2 && !emulation->quirks[QUIRK_STUCK_SWITCH]) {
        emulation->charge_blocked = request[5] & 1;
        emulation->discharge_blocked = request[5] & 2;
    } else {
        status = 0x80;
    }
    reply(port, request[2], status, &data);
}

static size_t answer(struct emulated_port *port, const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 0xDD)
        return 1;
    if (size < 7 || size < 7u + bytes[3])
        return 0;
    const uint8_t *end = bytes + 4 + bytes[3];
    if ((sum_of(bytes + 2, 2u + bytes[3]) + 256u * end[0] + end[1]) % 0x10000 != 0 || end[2] != 0x77)
        return 1;

    double now_s = port->emulation->time_s;
    bool is_awake = !port->emulation->quirks[QUIRK_SLEEPY] || now_s < port->awake_until_s;
    if (is_awake)
        handle(port, bytes);
    port->awake_until_s = now_s + (is_awake ? SLEEPS_AFTER_S : WOKEN_FOR_S);
    return 7u + bytes[3];
}

const struct emulator jbd_emulator = {.name = "jbd", .baud = 9600, .answer = answer};

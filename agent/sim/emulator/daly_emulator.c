/* A Daly battery board. */
#include "agent/sim/emulator/port.h"

#define IDLE_BELOW_A 0.5

enum {
    REQUEST_BYTES = 13
};

static void reply(struct emulated_port *port, int command, const struct text *data)
{
    AUTO_TEXT struct text frame = {0};
    put_big(&frame, 0xA501, 2);
    put_big(&frame, command, 1);
    put_big(&frame, 8, 1);
    text_add_bytes(&frame, text_string(data), port->emulation->quirks[QUIRK_ZEROS] ? 0 : data->length);
    while (frame.length < REQUEST_BYTES - 1)
        put_big(&frame, port->emulation->quirks[QUIRK_ZEROS] ? 0 : 0xA5, 1); /* leftovers that look like a start */
    put_big(&frame, sum_of(frame.data, frame.length), 1);
    port_send(port, &frame);
}

/* Slots beyond the last cell repeat earlier ones, a little off. */
static void reply_list(struct emulated_port *port, int command, const struct board_view *view)
{
    const bool *quirks = port->emulation->quirks;
    bool cells = command == 0x95;
    int slots = cells ? 3 : 7, count = cells ? view->cells : view->sensors;
    int frames = quirks[QUIRK_ALL_FRAMES] ? (cells ? 16 : 3) : (count + slots - 1) / slots;
    for (int frame = 0; frame < frames; frame++) {
        AUTO_TEXT struct text data = {0};
        put_big(&data, quirks[QUIRK_FROM_ZERO] ? frame : frame + 1, 1);
        for (int i = frame * slots; i < (frame + 1) * slots; i++) {
            if (cells)
                put_big(&data, view->cell_v[i % count] * 1000 + (i < count ? 0 : 200), 2);
            else
                put_big(&data, i < count ? view->temp_c[i] + 40 : 0xFF * (i % 2), 1);
        }
        reply(port, command, &data);
    }
}

static void add_states(struct emulated_port *port, const struct board_view *view, struct text *data)
{
    put_big(data, view->current_a > IDLE_BELOW_A ? 2 : view->current_a < -IDLE_BELOW_A ? 1 : 0, 1);
    put_big(data, view->charge_on, 1);
    put_big(data, view->discharge_on, 1);
    put_big(data, port->turns++, 1);
    put_big(data, view->soc * view->capacity_ah * 1000, 4);
}

static void handle(struct emulated_port *port, int command, int value)
{
    struct emulation *emulation = port->emulation;
    struct board_view view = emulation_board(emulation);
    AUTO_TEXT struct text data = {0};
    switch (command) {
    case 0x90:
        put_big(&data, view.pack_v * 10, 2);
        put_big(&data, 0, 2);
        put_big(&data, 30000 + view.current_a * (emulation->quirks[QUIRK_INVERTED] ? -10 : 10), 2);
        put_big(&data, view.soc * 1000, 2);
        break;
    case 0x93:
        add_states(port, &view, &data);
        break;
    case 0x94:
        put_big(&data, view.cells, 1);
        put_big(&data, view.sensors, 1);
        put_big(&data, emulation->charger_a > 0, 1);
        put_big(&data, 0, 4);
        break;
    case 0x95:
    case 0x96:
        reply_list(port, command, &view);
        return;
    case 0x98:
        put_big(&data, (emulation->quirks[QUIRK_TRIPPED] ? 3 << 2 : 0) | (view.soc < 0.05 ? 3 << 6 : 0), 3);
        put_big(&data, 0, 5);
        break;
    case 0xD9:
    case 0xDA:
        if (!emulation->quirks[QUIRK_STUCK_SWITCH])
            *(command == 0xD9 ? &emulation->discharge_blocked : &emulation->charge_blocked) = value == 0;
        put_big(&data, value, 1);
        break;
    default:
        return;
    }
    reply(port, command, &data);
}

static size_t answer(struct emulated_port *port, const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 0xA5)
        return 1;
    if (size < REQUEST_BYTES)
        return 0;
    if (bytes[1] != 0x40 || bytes[3] != 8 || sum_of(bytes, REQUEST_BYTES - 1) % 256 != bytes[REQUEST_BYTES - 1])
        return 1;

    /* It cannot listen while it sends. */
    if (port->emulation->quirks[QUIRK_ECHO])
        port_send(port, &(struct text){.data = (char *)bytes, .length = REQUEST_BYTES});
    else if (port->unsent.length == 0)
        handle(port, bytes[2], bytes[4]);
    return REQUEST_BYTES;
}

const struct emulator daly_emulator = {.name = "daly", .baud = 9600, .answer = answer};

/* A Xiaomi M365's bus, as a listener hears it: a master's requests, and the battery's and the controller's replies. */
#include "agent/sim/emulator/port.h"

enum {
    BATTERY = 0x22,
    CONTROLLER = 0x20,
    REPLY = 3, /* is added to the address */
    CELL_SLOTS = 15,
};

static void send(struct emulated_port *port, int address, int reg, const struct text *data)
{
    AUTO_TEXT struct text frame = {0};
    put_big(&frame, 0x55AA, 2);
    put_little(&frame, (double)data->length + 2, 1);
    put_little(&frame, address, 1);
    put_little(&frame, 0x01, 1);
    put_little(&frame, reg, 1);
    text_add_bytes(&frame, data->data, data->length);
    put_little(&frame, 0xFFFF ^ sum_of(frame.data + 2, frame.length - 2), 2);
    port_send(port, &frame);
}

/* Empties `data`. */
static void ask_and_reply(struct emulated_port *port, int address, int reg, struct text *data)
{
    const bool *quirks = port->emulation->quirks;
    bool is_left_out = address == BATTERY && (quirks[QUIRK_DASHBOARD] || (quirks[QUIRK_NO_CELLS] && reg == 0x40));
    AUTO_TEXT struct text length = {0};
    put_little(&length, (double)data->length, 1);
    if (!is_left_out) {
        send(port, address, reg, &length);
        send(port, address + REPLY, reg, data);
    }
    text_clear(data);
}

static void add_ride(const struct emulation *emulation, const struct board_view *view, struct text *data)
{
    put_little(data, 0, 8);
    put_little(data, view->soc * 100, 2);
    put_little(data, emulation->scooter.speed_kmh * 1000, 2);
    put_little(data, 0, 2);
    put_little(data, emulation->scooter.distance_km * 1000, 4);
    put_little(data, 0, 4);
    put_little(data, emulation->pack.ambient_c * 10, 2);
    put_little(data, 0, 8);
}

static void broadcast(struct emulated_port *port)
{
    const struct emulation *emulation = port->emulation;
    struct board_view view = emulation_board(emulation);
    AUTO_TEXT struct text data = {0};

    text_printf(&data, "3JBG/%09d", emulation->pack_number);
    ask_and_reply(port, BATTERY, 0x10, &data);

    for (int slot = 0; slot < CELL_SLOTS; slot++)
        put_little(&data, slot < view.cells ? view.cell_v[slot] * 1000 : 0, 2);
    ask_and_reply(port, BATTERY, 0x40, &data);

    add_ride(emulation, &view, &data);
    ask_and_reply(port, CONTROLLER, 0xB0, &data);

    /* Masters differ in whether they read the status word with the live block. */
    bool with_status = port->turns++ % 2 == 0;
    if (with_status)
        put_little(&data, (emulation->charger_a > 0 ? 1 << 6 : 0) | (emulation->quirks[QUIRK_TRIPPED] ? 1 << 10 : 0),
                   2);
    put_little(&data, view.soc * view.capacity_ah * 1000, 2);
    put_little(&data, view.soc * 100, 2);
    put_little(&data, view.current_a * 100, 2);
    put_little(&data, view.pack_v * 100, 2);
    put_little(&data, view.temp_c[0] + 20, 1);
    put_little(&data, view.temp_c[1] + 20, 1);
    ask_and_reply(port, BATTERY, with_status ? 0x30 : 0x31, &data);
}

const struct emulator m365_emulator = {.name = "m365", .baud = 115200, .broadcast = broadcast, .period_s = 0.25};

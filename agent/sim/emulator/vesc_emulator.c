/* A VESC motor controller. */
#include "agent/sim/emulator/port.h"

#include <math.h>

#define ERPM_PER_KMH (EMULATED_POLES / 2.0 * 60 / KMH_PER_M_S / (M_PI * EMULATED_WHEEL_M))
#define ODOMETER_AT_START_M 1234000.0
#define CONTROLLER_C 31
#define MOTOR_C 42

enum {
    MOTOR_TOO_HOT = 6,
    FIRMWARE_3_VALUES_BYTES = 54,
    FIRMWARE_2_VALUES_BYTES = 56,
};

/* The remainder of the message, with 16 zero bits after it, by x^16 + x^12 + x^5 + 1. */
static unsigned crc16(const uint8_t *bytes, size_t size)
{
    unsigned rest = 0;
    for (size_t bit = 0; bit < 8 * size + 16; bit++) {
        rest = rest << 1 | (bit < 8 * size ? (unsigned)bytes[bit / 8] >> (7 - bit % 8) & 1 : 0);
        if (rest & 0x10000)
            rest ^= 0x11021;
    }
    return rest;
}

static void send(struct emulated_port *port, const struct text *payload)
{
    AUTO_TEXT struct text frame = {0};
    bool is_long = payload->length > 255;
    put_big(&frame, is_long ? 3 : 2, 1);
    put_big(&frame, (double)payload->length, is_long ? 2 : 1);
    text_add_bytes(&frame, payload->data, payload->length);
    put_big(&frame, crc16((const uint8_t *)payload->data, payload->length), 2);
    put_big(&frame, 3, 1);
    port_send(port, &frame);
}

/* A sign, eight bits of exponent and 23 of fraction, worked out as the firmware does. */
static void put_float(struct text *bytes, double value)
{
    int exponent;
    double fraction = fabs(frexp(value, &exponent));
    double bits = value == 0 ? 0 : ldexp(exponent + 126, 23) + floor(ldexp(fraction - 0.5, 24));
    put_big(bytes, value < 0 ? bits + ldexp(1, 31) : bits, 4);
}

static double number_at(const uint8_t *bytes)
{
    return (int32_t)((uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3]);
}

static double float_at(const uint8_t *bytes)
{
    int exponent = (bytes[0] & 0x7F) << 1 | bytes[1] >> 7;
    double fraction = 1 + ldexp((bytes[1] & 0x7F) << 16 | bytes[2] << 8 | bytes[3], -23);
    return exponent == 0 ? 0 : ldexp(bytes[0] & 0x80 ? -fraction : fraction, exponent - 127);
}

/* How both kinds of values begin. Reading the mean current starts it afresh. */
static void add_heat_and_currents(struct emulation *emulation, struct text *out)
{
    put_big(out, CONTROLLER_C * 10, 2);
    put_big(out, MOTOR_C * 10, 2);
    put_big(out, emulation->scooter.motor_a * 100, 4);
    put_big(out,
            100 * (emulation->unread_s > 0 ? emulation->unread_as / emulation->unread_s : emulation->pack.current_a),
            4);
    emulation->unread_as = emulation->unread_s = 0;
}

static void add_duty_and_erpm(const struct emulation *emulation, struct text *out)
{
    const struct sim_scooter *scooter = &emulation->scooter;
    double motor_v = scooter->vehicle.force_n_per_a * scooter->speed_kmh / KMH_PER_M_S +
                     scooter->vehicle.motor_ohm * scooter->motor_a;
    put_big(out, 1000 * motor_v / emulation->pack.voltage_v, 2);
    put_big(out, scooter->speed_kmh * ERPM_PER_KMH, 4);
}

static void add_counters(const struct emulation *emulation, struct text *out)
{
    put_big(out, fmax(emulation->pack.drawn_ah, 0) * 1e4, 4);
    put_big(out, 0, 4);
    put_big(out, fmax(emulation->pack.drawn_wh, 0) * 1e4, 4);
    put_big(out, 0, 4);
}

static void add_values(struct emulation *emulation, struct text *out)
{
    double tacho = emulation->scooter.distance_km * 1000 / (M_PI * EMULATED_WHEEL_M) * 3 * EMULATED_POLES;
    add_heat_and_currents(emulation, out);
    put_big(out, 0, 8); /* the d and q currents */
    add_duty_and_erpm(emulation, out);
    put_big(out, emulation->pack.voltage_v * 10, 2);
    add_counters(emulation, out);
    put_big(out, tacho, 4);
    put_big(out, tacho, 4);
    put_big(out, emulation->quirks[QUIRK_TRIPPED] ? MOTOR_TOO_HOT : 0, 1);
    size_t size = emulation->quirks[QUIRK_FIRMWARE_2]   ? FIRMWARE_2_VALUES_BYTES
                  : emulation->quirks[QUIRK_FIRMWARE_3] ? FIRMWARE_3_VALUES_BYTES
                                                        : 74;
    while (out->length < size)
        put_big(out, 0, 1);
}

static void add_setup_values(struct emulation *emulation, struct text *out)
{
    double distance_m = emulation->scooter.distance_km * 1000;
    add_heat_and_currents(emulation, out);
    add_duty_and_erpm(emulation, out);
    put_big(out, emulation->scooter.speed_kmh / KMH_PER_M_S * 1000, 4);
    put_big(out, emulation->pack.voltage_v * 10, 2);
    put_big(out, 500, 2); /* its own guess at the charge */
    add_counters(emulation, out);
    put_big(out, distance_m * 1000, 4);
    put_big(out, distance_m * 1000, 4);
    put_big(out, 0, 4);
    put_big(out, emulation->quirks[QUIRK_TRIPPED] ? MOTOR_TOO_HOT : 0, 1);
    put_big(out, 0x0A01, 2); /* its id, and how many controllers */
    put_big(out, 0, 4);
    put_big(out, ODOMETER_AT_START_M + floor(distance_m), 4);
    put_big(out, emulation->time_s * 1000, 4);
}

static void add_limits(const struct emulation *emulation, struct text *out)
{
    const double limits[] = {
        1,    1,     -100000, emulation->cap_kmh * ERPM_PER_KMH, 0.005,
        0.95, -1500, 1500,    -emulation->regen_max_a,           emulation->battery_max_a,
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        put_float(out, limits[i]);
    put_big(out, EMULATED_POLES, 1);
    put_float(out, 1);
    put_float(out, EMULATED_WHEEL_M);
}

static void add_lever(double level, struct text *out)
{
    put_big(out, level * 1e6, 4);
    put_big(out, (0.9 + 2.1 * level) * 1e6, 4);
}

/* `out` holds the command's number already. Returns whether it is to be sent. */
static bool handle(struct emulation *emulation, const uint8_t *request, size_t size, struct text *out)
{
    bool is_old = emulation->quirks[QUIRK_FIRMWARE_2] || emulation->quirks[QUIRK_FIRMWARE_3];
    int command = request[0];
    if (command == 0) {
        put_big(out, emulation->quirks[QUIRK_FIRMWARE_2] ? 0x0212 : is_old ? 0x0307 : 0x0605, 2);
    } else if (command == 4) {
        add_values(emulation, out);
    } else if (command == 32) {
        add_lever(emulation->throttle, out);
        add_lever(emulation->brake, out);
    } else if (command == 47 && !is_old) {
        add_setup_values(emulation, out);
    } else if (command == 91 && !is_old) {
        add_limits(emulation, out);
    } else if (command == 48 && !is_old && size == 45) {
        emulation->cap_kmh = float_at(request + 17) / ERPM_PER_KMH;
        emulation->regen_max_a = -float_at(request + 37);
        emulation->battery_max_a = float_at(request + 41);
        return request[3];
    } else {
        bool sets_current = (command == 6 || command == 7) && size == 5;
        if (sets_current)
            emulation->commanded_a = number_at(request + 1) / (command == 6 ? 1000 : -1000);
        if (sets_current || command == 30)
            emulation->commanded_s = emulation->time_s;
        return false;
    }
    return true;
}

static size_t answer(struct emulated_port *port, const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 2)
        return 1;
    if (size < 2 || size < bytes[1] + 5u)
        return 0;
    const uint8_t *payload = bytes + 2, *end = payload + bytes[1];
    if (bytes[1] == 0 || crc16(payload, bytes[1]) != 256u * end[0] + end[1] || end[2] != 3)
        return 1;

    AUTO_TEXT struct text out = {0}, remark = {0};
    put_big(&out, payload[0], 1);
    if (handle(port->emulation, payload, bytes[1], &out)) {
        if (port->emulation->quirks[QUIRK_TEXT]) {
            put_big(&remark, 21, 1);
            text_printf(&remark, "%*s\n", port->turns++ % 5 == 0 ? 300 : 12, "CAN ID: 10");
            send(port, &remark);
        }
        send(port, &out);
    }
    return bytes[1] + 5u;
}

const struct emulator vesc_emulator = {.name = "vesc", .baud = 115200, .answer = answer};

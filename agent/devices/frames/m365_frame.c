#include "agent/devices/frames/m365_frame.h"

#include "common/base/language.h"

#include <string.h>

enum {
    HEAD_BYTES = 6,
    UNCOUNTED_BYTES = 6, /* the length counts the operation, the register and the data */
    ZERO_C = 20,
};

int m365_measure(const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 0x55 || (size > 1 && bytes[1] != 0xAA) || (size > 2 && bytes[2] < 2))
        return FRAME_NONE;
    if (size < 3 || size < (size_t)bytes[2] + UNCOUNTED_BYTES)
        return FRAME_UNFINISHED;
    size_t whole = (size_t)bytes[2] + UNCOUNTED_BYTES;
    uint16_t sum = (uint16_t)~byte_sum(bytes + 2, whole - 4);
    return little_endian(bytes + whole - 2, 2) == sum ? (int)whole : FRAME_NONE;
}

struct m365_message m365_message_of(const struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;
    return (struct m365_message){bytes[3], bytes[4], bytes[5], bytes[2] - 2, bytes + HEAD_BYTES};
}

static float unsigned_at(const uint8_t *bytes)
{
    return (float)little_endian(bytes, 2);
}

static float signed_at(const uint8_t *bytes)
{
    return (int16_t)little_endian(bytes, 2);
}

static void read_flags(const uint8_t *data, struct m365_report *report)
{
    uint32_t flags = little_endian(data, 2);
    report->charging = flags >> 6 & 1;
    report->over_voltage = flags >> 9 & 1;
    report->hot = flags >> 10 & 1;
}

static void read_live(const uint8_t *data, struct m365_report *report)
{
    report->remaining_ah = unsigned_at(data) / 1000;
    report->soc_pct = unsigned_at(data + 2);
    report->current_a = signed_at(data + 4) / 100;
    report->pack_v = unsigned_at(data + 6) / 100;
    report->temp_c[0] = (float)(data[8] - ZERO_C);
    report->temp_c[1] = (float)(data[9] - ZERO_C);
}

static void read_cells(const uint8_t *data, int words, struct m365_report *report)
{
    report->slots = words < M365_CELL_SLOTS ? words : M365_CELL_SLOTS;
    report->cell_count = 0;
    for (int i = 0; i < report->slots; i++) {
        report->cell_v[i] = unsigned_at(data + 2 * i) / 1000;
        if (report->cell_v[i] > 0)
            report->cell_count = i + 1;
    }
}

static void read_ride(const uint8_t *data, struct m365_report *report)
{
    report->ride.error = (int)little_endian(data, 2);
    report->ride.soc_pct = unsigned_at(data + 8);
    report->ride.speed_kmh = signed_at(data + 10) / 1000;
    report->ride.odometer_m = little_endian(data + 14, 4);
    report->ride.frame_temp_c = signed_at(data + 22) / 10;
}

static void read_part(enum m365_part part, const uint8_t *data, int words, struct m365_report *report)
{
    switch (part) {
    case M365_SERIAL:
        memcpy(report->serial, data, M365_SERIAL_BYTES);
        report->serial[M365_SERIAL_BYTES] = '\0';
        break;
    case M365_CYCLES:
        report->cycles = (int)little_endian(data, 2);
        report->charges = (int)little_endian(data + 2, 2);
        break;
    case M365_MADE:
        report->made = little_endian(data, 2);
        break;
    case M365_FLAGS:
        read_flags(data, report);
        break;
    case M365_LIVE:
        read_live(data, report);
        break;
    case M365_HEALTH:
        report->health_pct = (int)little_endian(data, 2);
        break;
    case M365_CELLS:
        read_cells(data, words, report);
        break;
    case M365_RIDE:
        read_ride(data, report);
        break;
    }
}

unsigned m365_decode(const struct m365_message *message, struct m365_report *report)
{
    static const struct {
        enum m365_part part;
        int address, first_register, min_words;
    } places[] = {
        {M365_SERIAL, M365_FROM_BOARD, 0x10, 7}, {M365_CYCLES, M365_FROM_BOARD, 0x1B, 2},
        {M365_MADE, M365_FROM_BOARD, 0x20, 1},   {M365_FLAGS, M365_FROM_BOARD, 0x30, 1},
        {M365_LIVE, M365_FROM_BOARD, 0x31, 5},   {M365_HEALTH, M365_FROM_BOARD, 0x3B, 1},
        {M365_CELLS, M365_FROM_BOARD, 0x40, 1},  {M365_RIDE, M365_FROM_CONTROLLER, 0xB0, 12},
    };
    unsigned parts = 0;
    for (size_t i = 0; i < COUNT_OF(places) && message->operation == M365_READ; i++) {
        int skipped = places[i].first_register - message->first_register;
        int words = message->size / 2 - skipped;
        if (message->address == places[i].address && skipped >= 0 && words >= places[i].min_words) {
            read_part(places[i].part, message->data + 2 * skipped, words, report);
            parts |= places[i].part;
        }
    }
    return parts;
}

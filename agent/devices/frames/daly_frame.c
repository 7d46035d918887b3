#include "agent/devices/frames/daly_frame.h"

#include "common/base/language.h"

#include <string.h>

enum {
    START = 0xA5,
    FROM_HOST = 0x40,
    FROM_BOARD = 0x01,
    HEAD_BYTES = 4,
    DATA_BYTES = 8,
    ZERO_CURRENT = 30000,
    ZERO_C = 40,
};

int daly_measure(const uint8_t *bytes, size_t size)
{
    if (bytes[0] != START)
        return FRAME_NONE;
    if (size < DALY_FRAME_BYTES)
        return FRAME_UNFINISHED;
    bool valid = bytes[3] == DATA_BYTES && bytes[12] == (uint8_t)byte_sum(bytes, 12);
    return valid ? DALY_FRAME_BYTES : FRAME_NONE;
}

struct frame daly_request(enum daly_command command, uint8_t value)
{
    struct frame frame = {HEAD_BYTES + DATA_BYTES, {START, FROM_HOST, (uint8_t)command, DATA_BYTES, value}};
    frame_add(&frame, byte_sum(frame.bytes, frame.size), 1);
    return frame;
}

int daly_answers(const struct frame *frame)
{
    return frame->bytes[1] == FROM_BOARD ? frame->bytes[2] : -1;
}

static float cell_v(const uint8_t *bytes)
{
    return (float)big_endian(bytes, 2) / 1000;
}

static float temp_c(uint8_t byte)
{
    return (float)(byte - ZERO_C);
}

bool daly_decode(const struct frame *frame, struct daly_report *report)
{
    const uint8_t *data = frame->bytes + HEAD_BYTES;
    switch (daly_answers(frame)) {
    case DALY_PACK:
        report->pack_v = (float)big_endian(data, 2) / 10;
        report->current_raw = (int)big_endian(data + 4, 2);
        report->current_a = (float)(report->current_raw - ZERO_CURRENT) / 10;
        report->soc_pct = (float)big_endian(data + 6, 2) / 10;
        return report->current_raw != 0;
    case DALY_CELL_EXTREMES:
        report->highest = (struct daly_extreme){cell_v(data), data[2]};
        report->lowest = (struct daly_extreme){cell_v(data + 3), data[5]};
        return true;
    case DALY_TEMP_EXTREMES:
        report->highest = (struct daly_extreme){temp_c(data[0]), data[1]};
        report->lowest = (struct daly_extreme){temp_c(data[2]), data[3]};
        return true;
    case DALY_SWITCHES:
        report->state = data[0] <= DALY_DISCHARGING ? (enum daly_state)data[0] : DALY_IDLE;
        report->charge_on = data[1];
        report->discharge_on = data[2];
        report->remaining_ah = (float)big_endian(data + 4, 4) / 1000;
        return true;
    case DALY_STATUS:
        report->cell_count = data[0];
        report->temp_count = data[1];
        report->charger_present = data[2];
        report->cycles = (int)big_endian(data + 5, 2);
        return report->cell_count != 0;
    case DALY_BALANCING:
        report->balancing = little_endian(data, 4) | (uint64_t)little_endian(data + 4, 2) << 32;
        return true;
    case DALY_FAULTS:
        report->faults = little_endian(data, 4) | (uint64_t)little_endian(data + 4, 3) << 32;
        report->fault_code = data[7];
        return true;
    case DALY_SET_CHARGE:
        report->charge_on = data[0];
        return true;
    case DALY_SET_DISCHARGE:
        report->discharge_on = data[0];
        return true;
    default:
        return false;
    }
}

void daly_list_add(struct daly_list *list, const struct frame *frame)
{
    int number = frame->bytes[HEAD_BYTES];
    if (number > DALY_LIST_MAX_FRAMES)
        return;
    list->received |= 1u << number;
    list->counts_from_0 |= number == 0;
    memcpy(list->data[number], frame->bytes + HEAD_BYTES + 1, sizeof list->data[number]);
}

int daly_list_values(const struct daly_list *list, enum daly_command command, float *values, int max)
{
    int per_frame = command == DALY_CELLS ? 3 : 7;
    for (int i = 0; i < max; i++) {
        int number = i / per_frame + (list->counts_from_0 ? 0 : 1), slot = i % per_frame;
        if (number > DALY_LIST_MAX_FRAMES || !(list->received >> number & 1))
            return i;
        values[i] = command == DALY_CELLS ? cell_v(list->data[number] + 2 * slot) : temp_c(list->data[number][slot]);
    }
    return max;
}

const char *daly_fault_name(int bit)
{
    /* The first four bytes hold two bits for each of these, a warning and a trip. */
    static const char *const graded[16] = {
        "cell high",           "cell low",
        "pack high",           "pack low",
        "hot on charge",       "cold on charge",
        "hot on discharge",    "cold on discharge",
        "charge over-current", "discharge over-current",
        [12] = "cell spread",  "temperature spread",
    };
    static const char *const single[DALY_FAULT_BITS - 2 * COUNT_OF(graded)] = {
        "charge switch hot",
        "discharge switch hot",
        "charge switch sensor",
        "discharge switch sensor",
        "charge switch stuck on",
        "discharge switch stuck on",
        "charge switch stuck open",
        "discharge switch stuck open",
        "front-end chip fault",
        "voltage lead",
        "temperature sensor",
        "memory fault",
        "clock fault",
        "precharge fault",
        "external link",
        "internal link",
        "current sensor",
        "pack voltage sensor",
        "short circuit",
        "too low to charge",
    };
    int graded_bits = 2 * (int)COUNT_OF(graded);
    return bit < graded_bits ? graded[bit / 2] : single[bit - graded_bits];
}

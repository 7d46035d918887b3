#include "agent/installer/describe.h"

#include "agent/devices/frames/daly_frame.h"
#include "agent/devices/frames/jbd_frame.h"
#include "agent/devices/frames/m365_frame.h"
#include "agent/devices/frames/vesc_frame.h"

#include <math.h>
#include <stdio.h>

static void set_kind(json_object *json, const char *kind)
{
    json_set_string(json, "kind", kind);
}

static void set_bits(json_object *json, const char *key, uint64_t bits, int first_number)
{
    json_object *numbers = json_object_new_array();
    for (int number = first_number; bits; number++, bits >>= 1) {
        if (bits & 1)
            json_append(numbers, json_object_new_int(number));
    }
    json_set(json, key, numbers);
}

static void set_made(json_object *json, uint32_t made)
{
    char date[24];
    snprintf(date, sizeof date, "%u-%02u-%02u", 2000 + (made >> 9), made >> 5 & 15, made & 31);
    json_set_string(json, "made", date);
}

static void set_ascii(json_object *json, const char *key, const uint8_t *bytes, int size)
{
    AUTO_TEXT struct text text = {0};
    for (int i = 0; i < size && bytes[i]; i++)
        text_printf(&text, "%c", bytes[i] < 0x7F ? bytes[i] : '?');
    json_set_string(json, key, text_string(&text));
}

static void set_live(json_object *json, float pack_v, float current_a, float soc_pct)
{
    json_set_number(json, "pack_v", pack_v, 2);
    json_set_number(json, "current_a", current_a, 2);
    json_set_number(json, "soc_pct", soc_pct, 1);
}

static void set_switches(json_object *json, bool charge_on, bool discharge_on)
{
    json_set_bool(json, "charge_fet", charge_on);
    json_set_bool(json, "discharge_fet", discharge_on);
}

/* JBD */

static bool describe_jbd_basic(const struct jbd_reply *reply, json_object *json, struct error *err)
{
    struct jbd_basic basic;
    if (!jbd_decode_basic(reply, &basic))
        return error_set(err, "%d bytes are too few for register 3", reply->size);
    set_kind(json, "basic");
    set_live(json, basic.pack_v, basic.current_a, basic.soc_pct);
    json_set_number(json, "remaining_ah", basic.remaining_ah, 2);
    json_set_number(json, "nominal_ah", basic.nominal_ah, 2);
    json_set_integer(json, "cycles", basic.cycles);
    set_made(json, basic.made);
    set_bits(json, "balancing_cells", basic.balancing, 1);
    json_set_integer(json, "protection", basic.protection);
    set_switches(json, basic.charge_on, basic.discharge_on);
    json_set_integer(json, "cell_count", basic.cell_count);
    json_set(json, "temp_c", json_floats(basic.temp_c, (size_t)basic.temp_count, 1));
    json_set_integer(json, "extra_bytes", basic.extra_bytes);
    return true;
}

static bool describe_jbd_cells(const struct jbd_reply *reply, json_object *json, struct error *err)
{
    float cell_v[BANKS_MAX];
    int count = jbd_decode_cells(reply, cell_v);
    if (count == 0)
        return error_set(err, "%d bytes are not the voltages of 1 to %d cells", reply->size, BANKS_MAX);
    set_kind(json, "cells");
    json_set(json, "cell_v", json_floats(cell_v, (size_t)count, 3));
    return true;
}

static bool describe_jbd_trips(const struct jbd_reply *reply, json_object *json)
{
    set_kind(json, "trip_counts");
    json_object *counts = json_object_new_array();
    for (int at = 0; at + 2 <= reply->size; at += 2)
        json_append(counts, json_object_new_int64(big_endian(reply->data + at, 2)));
    json_set(json, "counts", counts);
    return true;
}

bool describe_jbd(const struct reply *reply, json_object *json, struct error *err)
{
    struct jbd_reply jbd = jbd_reply_of(reply->frames);
    if (jbd.status == JBD_REFUSED)
        return error_set(err, "the board refused register 0x%02X", jbd.reg);
    if (jbd.status != JBD_GOOD)
        return error_set(err, "this is a request for register 0x%02X, not a reply", jbd.status);

    /* The boards that name no register are too old to have the tail, so only their cells come to an even size. */
    if (jbd.reg == JBD_UNNAMED)
        jbd.reg = reply->reg ? reply->reg : jbd.size % 2 == 1 ? JBD_BASIC : JBD_CELLS;
    switch (jbd.reg) {
    case JBD_BASIC:
        return describe_jbd_basic(&jbd, json, err);
    case JBD_CELLS:
        return describe_jbd_cells(&jbd, json, err);
    case JBD_TRIP_COUNTS:
        return describe_jbd_trips(&jbd, json);
    case JBD_MODEL:
        set_kind(json, "model");
        set_ascii(json, "model", jbd.data, jbd.size);
        return true;
    case JBD_SWITCHES:
        set_kind(json, "fet_ack");
        json_set_integer(json, "status", jbd.status);
        return true;
    default:
        return error_set(err, "the frame is sound, but register 0x%02X is not one that ampherd reads", jbd.reg);
    }
}

/* Daly */

static bool is_padding(enum daly_command command, float value)
{
    return command == DALY_CELLS ? value == 0 || value > 65 : value == -40 || value == 215;
}

static bool describe_daly_list(const struct reply *reply, enum daly_command command, json_object *json,
                               struct error *err)
{
    struct daly_list list = {0};
    for (int i = 0; i < reply->frame_count; i++) {
        if (daly_answers(&reply->frames[i]) == (int)command)
            daly_list_add(&list, &reply->frames[i]);
    }
    bool is_cells = command == DALY_CELLS;
    int wanted = is_cells ? reply->cell_count : reply->temp_count;
    float values[DALY_LIST_MAX_VALUES];
    int count = daly_list_values(&list, command, values, wanted ? wanted : DALY_LIST_MAX_VALUES);
    if (count == 0 || count < wanted)
        return error_set(err, "the frame that holds value %d is missing or corrupt", count + 1);
    while (!wanted && count > 0 && is_padding(command, values[count - 1]))
        count--;

    set_kind(json, is_cells ? "cells" : "temps");
    json_set_integer(json, is_cells ? "cell_count" : "temp_count", count);
    json_set(json, is_cells ? "cell_v" : "temp_c", json_floats(values, (size_t)count, 3));
    json_set_integer(json, "valid_frames", reply->frame_count);
    json_set_integer(json, "junk_bytes", reply->junk_bytes);
    return true;
}

static bool describe_daly_extremes(const struct daly_report *report, const char *const keys[5], json_object *json)
{
    set_kind(json, keys[0]);
    json_set_number(json, keys[1], report->highest.value, 3);
    json_set_integer(json, keys[2], report->highest.number);
    json_set_number(json, keys[3], report->lowest.value, 3);
    json_set_integer(json, keys[4], report->lowest.number);
    return true;
}

static bool describe_daly_single(int command, const struct daly_report *report, bool inverted, json_object *json)
{
    static const char *const cell_keys[] = {"cell_minmax", "cell_max_v", "cell_max_no", "cell_min_v", "cell_min_no"};
    static const char *const temp_keys[] = {"temp_minmax", "temp_max_c", "temp_max_no", "temp_min_c", "temp_min_no"};
    static const char *const states[] = {"idle", "charge", "discharge"};
    switch (command) {
    case DALY_PACK:
        set_kind(json, "pack");
        set_live(json, report->pack_v, inverted ? 0 - report->current_a : report->current_a, report->soc_pct);
        json_set_integer(json, "current_raw", report->current_raw);
        json_set_bool(json, "invert_current", inverted);
        return true;
    case DALY_CELL_EXTREMES:
        return describe_daly_extremes(report, cell_keys, json);
    case DALY_TEMP_EXTREMES:
        return describe_daly_extremes(report, temp_keys, json);
    case DALY_SWITCHES:
        set_kind(json, "fets");
        json_set_string(json, "state", states[report->state]);
        set_switches(json, report->charge_on, report->discharge_on);
        json_set_number(json, "remaining_ah", report->remaining_ah, 3);
        return true;
    case DALY_STATUS:
        set_kind(json, "status");
        json_set_integer(json, "cell_count", report->cell_count);
        json_set_integer(json, "temp_count", report->temp_count);
        json_set_bool(json, "charger_present", report->charger_present);
        return true;
    case DALY_BALANCING:
        set_kind(json, "balance");
        set_bits(json, "balancing_cells", report->balancing, 1);
        return true;
    case DALY_FAULTS:
        set_kind(json, "faults");
        set_bits(json, "fault_bits", report->faults, 0);
        json_set_integer(json, "fault_code", report->fault_code);
        return true;
    default:
        set_kind(json, "fet_ack");
        json_set_bool(json, command == DALY_SET_CHARGE ? "charge_fet" : "discharge_fet",
                      report->charge_on || report->discharge_on);
        return true;
    }
}

bool describe_daly(const struct reply *reply, json_object *json, struct error *err)
{
    int command = daly_answers(reply->frames);
    if (command < 0)
        return error_set(err, "this is a request, not a reply; a sleeping board echoes what it is sent");
    if (command == DALY_CELLS || command == DALY_TEMPS)
        return describe_daly_list(reply, (enum daly_command)command, json, err);
    struct daly_report report = {0};
    if (daly_decode(reply->frames, &report))
        return describe_daly_single(command, &report, reply->invert_current, json);
    if (command == DALY_PACK || command == DALY_STATUS)
        return error_set(err, "the reply holds zeros in place of readings, as a sleeping board's does");
    return error_set(err, "the frame is sound, but command 0x%02X is not one that ampherd reads", command);
}

/* VESC */

bool describe_vesc(const struct reply *reply, json_object *json, struct error *err)
{
    struct vesc_payload payload = vesc_payload_of(reply->frames);
    double values[VESC_QUANTITY_COUNT];
    int major, minor;
    float throttle, brake;
    if (vesc_is_firmware_2(&payload))
        return error_set(err, "these values are from VESC firmware 2.x, which is not supported; update the firmware");

    if (payload.command == VESC_GET_VALUES && payload.size == 1) {
        set_kind(json, "request_get_values");
    } else if (payload.command == VESC_PRINT) {
        set_kind(json, "print");
        set_ascii(json, "text", payload.bytes + 1, payload.size - 1);
    } else if (vesc_decode_firmware(&payload, &major, &minor)) {
        set_kind(json, "fw_version");
        json_set_integer(json, "major", major);
        json_set_integer(json, "minor", minor);
    } else if (vesc_decode_levers(&payload, &throttle, &brake)) {
        set_kind(json, "decoded_adc");
        json_set_number(json, "throttle", throttle, 3);
        json_set_number(json, "brake", brake, 3);
    } else if (vesc_decode_values(&payload, values)) {
        set_kind(json, payload.command == VESC_GET_VALUES ? "get_values" : "get_values_setup");
        for (int i = 0; i < VESC_QUANTITY_COUNT; i++) {
            if (!isnan(values[i]))
                json_set_number(json, vesc_fields[i].name, values[i], vesc_fields[i].decimals);
        }
    } else {
        return error_set(err, "the frame is sound, but command %d with %d bytes is not a reply that ampherd reads",
                         payload.command, payload.size);
    }
    return true;
}

/* M365. A frame that holds several parts is named for the last. */

static void describe_m365_board(unsigned parts, const struct m365_report *report, json_object *json)
{
    if (parts & M365_SERIAL) {
        set_kind(json, "bms_serial");
        set_ascii(json, "serial", (const uint8_t *)report->serial, M365_SERIAL_BYTES);
    }
    if (parts & M365_CYCLES) {
        set_kind(json, "bms_cycles");
        json_set_integer(json, "cycles", report->cycles);
        json_set_integer(json, "charges", report->charges);
    }
    if (parts & M365_MADE) {
        set_kind(json, "bms_date");
        set_made(json, report->made);
    }
    if (parts & M365_FLAGS) {
        set_kind(json, "bms_status");
        json_set_bool(json, "charging", report->charging);
        json_set_bool(json, "over_voltage", report->over_voltage);
        json_set_bool(json, "hot", report->hot);
    }
    if (parts & M365_HEALTH) {
        set_kind(json, "bms_health");
        json_set_integer(json, "health_pct", report->health_pct);
    }
    if (parts & M365_LIVE) {
        set_kind(json, "bms_live");
        set_live(json, report->pack_v, report->current_a, report->soc_pct);
        json_set_number(json, "remaining_ah", report->remaining_ah, 3);
        json_set(json, "temp_c", json_floats(report->temp_c, COUNT_OF(report->temp_c), 0));
    }
    if (parts & M365_CELLS) {
        set_kind(json, "bms_cells");
        json_set(json, "cell_v", json_floats(report->cell_v, (size_t)report->cell_count, 3));
        json_set_integer(json, "slots", report->slots);
    }
}

bool describe_m365(const struct reply *reply, json_object *json, struct error *err)
{
    struct m365_message message = m365_message_of(reply->frames);
    struct m365_report report = {0};
    unsigned parts = m365_decode(&message, &report);
    bool is_request = message.address == M365_TO_BOARD || message.address == M365_TO_CONTROLLER;
    if (is_request && message.operation == M365_READ && message.size >= 1) {
        set_kind(json, "request");
        json_set_integer(json, "register", message.first_register);
        json_set_integer(json, "bytes", message.data[0]);
    } else if (parts == M365_RIDE) {
        set_kind(json, "esc_status");
        json_set_integer(json, "error", report.ride.error);
        json_set_number(json, "soc_pct", report.ride.soc_pct, 0);
        json_set_number(json, "speed_kmh", report.ride.speed_kmh, 3);
        json_set_integer(json, "odometer_m", report.ride.odometer_m);
        json_set_number(json, "frame_temp_c", report.ride.frame_temp_c, 1);
    } else if (parts) {
        describe_m365_board(parts, &report, json);
    } else {
        return error_set(err, "the frame is sound, but register 0x%02X at address 0x%02X is not one that ampherd reads",
                         message.first_register, message.address);
    }
    return true;
}

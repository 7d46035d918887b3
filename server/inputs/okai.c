/* Queclink's @Track lines, from the ZK boxes in Okai vehicles. Field 4 of a heartbeat is the Bluetooth password. */
#include "common/battery/battery_type.h"
#include "server/inputs/parsers.h"

#include <math.h>
#include <string.h>

enum {
    IMEI_FIELD = 2,
    TYPE_LENGTH = 5,
    COUNTER_DIGITS = 4,
    BLOCK_BYTES = 8,
    BMS_BYTES = 10,
    CONTROLLER_PARTS = 15,
    CELLS_PER_BLOCK = 4,
    CELL_BLOCKS = 4,
    PROBES_PER_BLOCK = 3,
    PROBE_BLOCKS = 2,
};

static uint32_t big_endian(const uint8_t *bytes, int size)
{
    uint32_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

static bool is_zeros(const uint8_t *bytes, int size)
{
    return !bytes[0] && memcmp(bytes, bytes + 1, (size_t)size - 1) == 0;
}

/* The box counts discharge as negative. */
static double current_a_of(const uint8_t *bytes)
{
    return -(double)(int32_t)big_endian(bytes, 4) / 1000;
}

static void pass_over_faults(const struct line *line, int index, struct message *message)
{
    uint8_t bytes[BLOCK_BYTES];
    if (!line_bytes(line, index, "faults", bytes, sizeof bytes, message) || is_zeros(bytes, BLOCK_BYTES))
        return;
    AUTO_TEXT struct text bits = {0};
    for (int bit = 0; bit < 8 * BLOCK_BYTES; bit++) {
        if (bytes[BLOCK_BYTES - 1 - bit / 8] >> bit % 8 & 1)
            text_printf(&bits, "%s%d", bits.length ? ", " : "", bit);
    }
    message_pass_over(message, "faults", "bits %s are set; a sample has no place for them", text_string(&bits));
}

/* The long report */

/* Gives whether the BMS is awake. */
static bool take_bms(const struct line *controller, bool has_voltage, struct message *message)
{
    uint8_t bms[BMS_BYTES];
    if (!line_bytes(controller, 11, "bms", bms, sizeof bms, message))
        return false;
    if (is_zeros(bms, BMS_BYTES)) {
        message_pass_over(message, "bms",
                          "zeros: the BMS is asleep, so there is no current, health, temperature or range");
        return false;
    }
    message_set_unless_zero(message, "bms.health", "soh_pct", bms[1]);
    if (bms[2] == 0 && bms[3] == 0) {
        message_pass_over(message, "bms.temperatures", "both read 0 while the BMS wakes");
    } else {
        message_set(message, "temp_c", (int8_t)bms[2]);
        message_pass_over(message, "bms.coldest_cell", "%d °C; the hottest is stored", (int8_t)bms[3]);
    }
    if (has_voltage)
        message_set(message, "current_a", current_a_of(bms + 6));
    else
        message_pass_over(message, "bms.current", "is not measured until the voltage is");
    return true;
}

static void take_controller(const struct line *line, bool has_pack, bool has_voltage, struct message *message)
{
    struct line controller;
    struct error unused;
    const char *block = line_field(line, 33);
    bool is_sound = line_split(&controller, block, strlen(block), '&', &unused) && controller.count >= CONTROLLER_PARTS;
    if (!is_sound) {
        if (*block)
            message_ignore(message, "controller", "must have %d parts", CONTROLLER_PARTS);
        return;
    }
    message_set(message, "speed_kmh", line_number(&controller, 0, "controller.speed", message));
    message_set(message, "odometer_km", line_number(&controller, 3, "controller.odometer", message));
    if (has_pack && take_bms(&controller, has_voltage, message))
        message_set(message, "range_km", line_number(&controller, 2, "controller.range", message));
    message_set_situation(message, line_number(&controller, 10, "controller.charging", message) == 1, false);
}

/* The supply, the pack's voltage and the box's cell, which follow each other. Gives whether a pack is in. */
static bool take_supply(const struct line *line, int first, struct message *message)
{
    bool has_pack = line_number(line, first, "supply", message) != 1;
    if (has_pack)
        message_set_unless_zero(message, "pack_mv", "voltage_v",
                                line_number(line, first + 1, "pack_mv", message) / 1000);
    else
        message_pass_over(message, "supply", "the pack is out, so its values are not used");
    message_pass_over_box_cell(message, "box_mv", line_number(line, first + 2, "box_mv", message) / 1000, "V");
    return has_pack;
}

static void take_long_report(const struct line *line, struct message *message)
{
    bool has_pack = take_supply(line, 25, message), has_voltage = message_has(message, "voltage_v");
    double soc_pct = has_pack ? line_number(line, 34, "pack_pct", message) : NAN;
    if (has_voltage)
        message_set(message, "soc_pct", soc_pct);
    else
        message_set_unless_zero(message, "pack_pct", "soc_pct", soc_pct);
    take_controller(line, has_pack, has_voltage, message);
    message_set_situation(message, false, line_number(line, 31, "locked", message) == 1);
    pass_over_faults(line, 9, message);

    if (!(line_number(line, 10, "accuracy", message) > 0)) {
        message_pass_over(message, "position", "an accuracy of 0 means that it repeats an old fix");
        return;
    }
    double lon = line_number(line, 14, "longitude", message), lat = line_number(line, 15, "latitude", message);
    message_set_position(message, "position", lat, lon);
    message_set(message, "speed_kmh", line_number(line, 11, "speed", message)); /* if the wheel gave none */
}

/* GTBMI */

static void take_cells(const struct line *line, struct message *message)
{
    float cells_v[CELL_BLOCKS * CELLS_PER_BLOCK];
    double series = line_number(line, 7, "series", message);
    if (series > CELL_BLOCKS * CELLS_PER_BLOCK)
        message_ignore(message, "series", "the report has room for only %d cells", CELL_BLOCKS * CELLS_PER_BLOCK);
    if (!(series >= 1 && series <= CELL_BLOCKS * CELLS_PER_BLOCK))
        return;
    for (int block = 0; block < CELL_BLOCKS; block++) {
        uint8_t bytes[BLOCK_BYTES];
        line_bytes(line, 12 + block, "cells", bytes, sizeof bytes, message);
        for (size_t i = 0; i < CELLS_PER_BLOCK; i++) {
            int cell_mv = bytes[2 * i] | bytes[2 * i + 1] << 8; /* little-endian, unlike all else */
            cells_v[(size_t)block * CELLS_PER_BLOCK + i] = cell_mv ? (float)cell_mv / 1000 : NAN;
        }
    }
    message_set_banks(message, "bank_v", cells_v, (int)series);
}

static void take_probes(const struct line *line, struct message *message)
{
    float temps_c[PROBE_BLOCKS * PROBES_PER_BLOCK];
    for (int block = 0; block < PROBE_BLOCKS; block++) {
        uint8_t bytes[BLOCK_BYTES];
        line_bytes(line, 16 + block, "temperatures", bytes, sizeof bytes, message);
        for (int i = 0; i < PROBES_PER_BLOCK; i++)
            temps_c[block * PROBES_PER_BLOCK + i] = is_zeros(bytes, BLOCK_BYTES) ? NAN : (float)(int8_t)bytes[i];
    }
    message_set_banks(message, "bank_temp_c", temps_c, COUNT_OF(temps_c));
}

static void take_battery_report(const struct line *line, struct message *message)
{
    uint8_t charge[BLOCK_BYTES], power[BLOCK_BYTES], health[BLOCK_BYTES];
    take_cells(line, message);
    take_probes(line, message);
    if (line_bytes(line, 18, "charge", charge, sizeof charge, message) && !is_zeros(charge, BLOCK_BYTES))
        message_set(message, "soc_pct", big_endian(charge + 2, 2) / 10.0);
    if (line_bytes(line, 19, "power", power, sizeof power, message))
        message_set_unless_zero(message, "power", "voltage_v", big_endian(power, 4) / 1000.0);
    if (message_has(message, "voltage_v"))
        message_set(message, "current_a", current_a_of(power + 4));
    if (line_bytes(line, 20, "health", health, sizeof health, message))
        message_set_unless_zero(message, "health", "soh_pct", big_endian(health, 2));
    message_set_unless_zero(message, "full_mah", "capacity_ah", line_number(line, 9, "full_mah", message) / 1000);
    double remaining_mah = line_number(line, 10, "remaining_mah", message);
    if (!isnan(remaining_mah))
        message_pass_over(message, "remaining_mah", "%g Ah; the percentage is stored", remaining_mah / 1000);
    pass_over_faults(line, 21, message);
    message_set_pack(message, "pack_serial", line_field(line, 24));
}

/* The short ones */

static void take_insertion(const struct line *line, struct message *message)
{
    message_set_unless_zero(message, "pack_pct", "soc_pct", line_number(line, 6, "pack_pct", message));
    message_set_pack(message, "pack_serial", line_field(line, 8));
}

static void take_lock_report(const struct line *line, struct message *message)
{
    take_supply(line, 9, message);
    message_set_situation(message, false, line_number(line, 13, "locked", message) == 1);
}

static const struct layout {
    const char *types;
    int field_count;
    void (*take)(const struct line *line, struct message *message);
} layouts[] = {
    {"GTFRI GTULS GTLOC GTLOR GTULF GTLOF GTEPF GTEPN GTSCE GTPCE GTCFU GTSTT GTBOV GTBRN GTNCN GTPNL GTPNA GTPFA "
     "GTCSD GTCFL GTBTC GTSTC GTBPL GTALI GTDOG GTQRY GTINF GTRTL",
     37, take_long_report},
    {"GTBMI", 28, take_battery_report},
    {"GTQSN", 11, take_insertion},
    {"GTMLS", 19, take_lock_report},
};

/* NULL unless the header is `prefix` and then a type. */
static const char *type_after(const char *header, const char *prefix)
{
    if (strncmp(header, prefix, strlen(prefix)) != 0)
        return NULL;
    const char *type = header + strlen(prefix);
    return strlen(type) == TYPE_LENGTH && strspn(type, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == TYPE_LENGTH ? type : NULL;
}

bool okai_parse(const struct line *line, struct message *message, struct error *err)
{
    const char *header = line_field(line, 0);
    if (strncmp(header, "+SACK:", strlen("+SACK:")) == 0 || strncmp(header, "AT+", strlen("AT+")) == 0) {
        message_pass_over(message, "header", "this goes to the box, not from it");
        return true;
    }
    const char *report = type_after(header, "+RESP:") ? type_after(header, "+RESP:") : type_after(header, "+BUFF:");
    const char *type = report ? report : type_after(header, "+ACK:");
    if (!type)
        return error_set(err, "header: must be +RESP:, +BUFF: or +ACK: and a type such as GTFRI");

    /* The counter shows that the line is whole, even where a relay has taken off the $. */
    const char *counter = line_field(line, line->count - 1);
    int64_t time_ms;
    if (!line_take_imei(line, IMEI_FIELD, message, err))
        return false;
    if (strspn(counter, "0123456789ABCDEFabcdef") != COUNTER_DIGITS ||
        (counter[COUNTER_DIGITS] && strcmp(counter + COUNTER_DIGITS, "$") != 0))
        return error_set(err, "counter: the last field must be %d hex digits; the line may be cut short",
                         COUNTER_DIGITS);
    if (!line_parse_time(line_field(line, line->count - 2), &time_ms))
        return error_set(err, "time: the last field but one must be YYYYMMDDhhmmss");
    message_set_time(message, time_ms);

    for (const struct layout *layout = layouts; report && layout < layouts + COUNT_OF(layouts); layout++) {
        if (!strstr(layout->types, type))
            continue;
        if (line->count != layout->field_count)
            return error_set(err, "%s: must have %d fields, not %d", type, layout->field_count, line->count);
        layout->take(line, message);
        return true;
    }
    message_pass_over(message, type, report ? "no layout is known for it" : "a heartbeat or an answer has no reading");
    return true;
}

/* The lines of Omni's and Segway-Ninebot's boxes: *SCOR,<vendor>,<IMEI>,<type>,<fields>#. Some types carry a key. */
#include "server/inputs/parsers.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum family {
    FAMILY_OMNI,
    FAMILY_SEGWAY,
    FAMILY_BICYCLE_LOCK, /* has a time before the type, and no traction battery */
};

enum {
    IMEI_FIELD = 2,
    TYPE_FIELD = 3,
    DATE_DIGITS = 6,
};

struct report_fields {
    const struct line *line;
    int first; /* the field after the type */
    enum family family;
    const struct key_map *map;
    struct message *message;
};

static const char *text_at(const struct report_fields *fields, int index)
{
    return line_field(fields->line, fields->first + index);
}

static double number_at(const struct report_fields *fields, int index, const char *name)
{
    return line_number(fields->line, fields->first + index, name, fields->message);
}

static void pass_over_box_cell(const struct report_fields *fields, int index)
{
    message_pass_over_box_cell(fields->message, "box_voltage", number_at(fields, index, "box_voltage") / 100, "V");
}

/* With no voltage beside it, 0 % cannot be told from a pack that is out. */
static void take_percent(const struct report_fields *fields, int index)
{
    if (fields->family != FAMILY_BICYCLE_LOCK)
        message_set_unless_zero(fields->message, "pack_pct", "soc_pct", number_at(fields, index, "pack_pct"));
}

static bool take_sign_in(const struct report_fields *fields, struct error *err)
{
    (void)err;
    pass_over_box_cell(fields, 0);
    take_percent(fields, 1);
    return true;
}

static bool take_heartbeat(const struct report_fields *fields, struct error *err)
{
    (void)err;
    pass_over_box_cell(fields, 1);
    take_percent(fields, 3);
    bool is_charging = number_at(fields, 4, "charging") == 1;
    message_set_situation(fields->message, is_charging, number_at(fields, 0, "locked") == 1);
    return true;
}

static bool take_speed(const struct report_fields *fields, struct error *err)
{
    double speed = number_at(fields, 2, OMNI_SPEED_KEY);
    if (isnan(speed))
        return true;
    if (fields->map->count == 0)
        message_pass_over(fields->message, OMNI_SPEED_KEY,
                          "%g is in km/h or in tenths, by the model; map it to speed_kmh with a scale of 1 or 0.1",
                          speed);
    AUTO_JSON json_object *root = json_object_new_object();
    json_set(root, OMNI_SPEED_KEY, json_object_new_double(speed));
    return key_map_apply(fields->map, root, fields->message, err);
}

static bool take_status(const struct report_fields *fields, struct error *err)
{
    struct message *message = fields->message;
    if (fields->family != FAMILY_OMNI) {
        message_pass_over(message, "S6", "its layout is known only for Omni's scooter boxes");
        return true;
    }
    double pack_v = number_at(fields, 4, "pack_voltage") / 10, second_v = number_at(fields, 5, "pack2_voltage") / 10;
    message_set_unless_zero(message, "pack_voltage", "voltage_v", pack_v);
    if (second_v > 0)
        message_pass_over(message, "pack2_voltage", "%g V is a second pack's; only the first is stored", second_v);
    if (message_has(message, "voltage_v"))
        message_set(message, "soc_pct", number_at(fields, 0, "pack_pct"));
    else
        take_percent(fields, 0);
    bool is_charging = number_at(fields, 3, "charging") == 1;
    message_set_situation(message, is_charging, number_at(fields, 6, "locked") == 1);
    return take_speed(fields, err);
}

/* From dddmm.mmmm and a hemisphere. NAN if either is malformed. */
static double degrees_at(const struct report_fields *fields, int index, const char *positive, const char *negative)
{
    double value;
    const char *side = text_at(fields, index + 1);
    if (!string_to_number(text_at(fields, index), &value) || value < 0 || fmod(value, 100) >= 60)
        return NAN;
    double degrees = floor(value / 100) + fmod(value, 100) / 60;
    return strcmp(side, positive) == 0 ? degrees : strcmp(side, negative) == 0 ? -degrees : NAN;
}

static bool take_fix(const struct report_fields *fields, struct error *err)
{
    const char *date = text_at(fields, 9);
    char digits[32] = "";
    int64_t time_ms;
    if (strlen(date) == DATE_DIGITS)
        snprintf(digits, sizeof digits, "20%.2s%.2s%.2s%.16s", date + 4, date + 2, date, text_at(fields, 1));
    bool has_time = line_parse_time(digits, &time_ms);
    if (has_time)
        message_set_time(fields->message, time_ms);
    if (strcmp(text_at(fields, 2), "A") != 0) {
        message_pass_over(fields->message, "position", "there is no fix");
        return true;
    }
    if (!has_time)
        return error_set(err, "time: a fix needs its time as hhmmss and its date as ddmmyy");
    double lat = degrees_at(fields, 3, "N", "S"), lon = degrees_at(fields, 5, "E", "W");
    if (isnan(lat) || isnan(lon))
        return error_set(err, "position: must be degrees and minutes, such as 5230.9765,N,01322.6622,E");
    message_set_position(fields->message, "position", lat, lon);
    return true;
}

static const struct {
    const char *type;
    bool (*take)(const struct report_fields *fields, struct error *err);
} layouts[] = {{"Q0", take_sign_in}, {"H0", take_heartbeat}, {"S6", take_status}, {"D0", take_fix}};

bool omni_parse(const struct line *whole, const struct key_map *map, struct message *message, struct error *err)
{
    static const char *const from_boxes[] = {"*SCOR", "*HBCR", "*CMDR", NULL}; /* by family */
    static const char *const to_boxes[] = {"*SCOS", "*HBCS", "*CMDS", NULL};
    const char *header = line_field(whole, 0);
    if (string_index(to_boxes, header + strspn(header, "\xFF")) >= 0) {
        message_pass_over(message, "header", "this goes to the box, not from it");
        return true;
    }
    int family = string_index(from_boxes, header);
    if (family < 0)
        return error_set(err, "header: must be *SCOR, *HBCR or *CMDR");

    /* Only the # shows that the last number is whole. */
    struct line line = *whole;
    char *end = strchr(line.text + line.starts[line.count - 1], '#');
    if (!end)
        return error_set(err, "the line does not end with #, so it may be cut short");
    *end = '\0';
    if (!line_take_imei(&line, IMEI_FIELD, message, err))
        return false;

    int type_field = TYPE_FIELD + (family == FAMILY_BICYCLE_LOCK);
    const char *type = line_field(&line, type_field);
    if (!isupper((unsigned char)type[0]) || !isalnum((unsigned char)type[1]) || type[2])
        return error_set(err, "type: field %d must be a type such as H0", type_field);
    const struct report_fields fields = {&line, type_field + 1, (enum family)family, map, message};
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        if (strcmp(layouts[i].type, type) == 0)
            return layouts[i].take(&fields, err);
    }
    message_pass_over(message, type, "it has no reading, or no layout is known for it");
    return true;
}

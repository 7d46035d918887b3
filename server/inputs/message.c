#include "server/inputs/message.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    DECIMALS = 7 /* a centimetre of latitude; the store rounds each quantity further */
};

struct message message_new(bool is_explained)
{
    return (struct message){
        .sample = json_object_new_object(),
        .passed_over = is_explained ? json_object_new_array() : NULL,
        .unread = is_explained ? json_object_new_array() : NULL,
    };
}

void message_free(struct message *message)
{
    json_object_put(message->sample);
    json_object_put(message->passed_over);
    json_object_put(message->unread);
}

json_object *note_json(const char *field, const char *detail)
{
    json_object *note = json_object_new_object();
    json_set_string(note, "field", *field ? field : NULL);
    json_set_string(note, "detail", detail);
    return note;
}

void message_ignore(struct message *message, const char *source, const char *format, ...)
{
    char detail[NOTE_DETAIL_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    sample_notes_add(&message->ignored, source, detail, false);
}

void message_pass_over(struct message *message, const char *source, const char *format, ...)
{
    if (!message->passed_over)
        return;
    char detail[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    json_append(message->passed_over, note_json(source, detail));
}

void message_pass_over_box_cell(struct message *message, const char *source, double value, const char *unit)
{
    if (!isnan(value))
        message_pass_over(message, source, "%g %s is the box's own cell, not the pack", value, unit);
}

bool message_has(const struct message *message, const char *member)
{
    return json_object_object_get(message->sample, member) != NULL;
}

bool message_set_device(struct message *message, const char *source, const char *id, struct error *err)
{
    if (!id_check(source, id, err))
        return false;
    json_set_string(message->sample, "device_id", id);
    return true;
}

void message_set_time(struct message *message, int64_t utc_ms)
{
    json_set_string(message->sample, "time", timestamp_format(utc_ms).text);
}

void message_set(struct message *message, const char *member, double value)
{
    if (!isfinite(value) || message_has(message, member))
        return;
    json_set_number(message->sample, member, value, DECIMALS);
    message->measurement_count++;
}

void message_set_unless_zero(struct message *message, const char *source, const char *member, double value)
{
    if (value == 0)
        message_pass_over(message, source, "0 is no value: the battery is asleep or out");
    else
        message_set(message, member, value);
}

void message_set_supply(struct message *message, const char *source, double supply_v)
{
    if (supply_v <= BOX_CELL_MAX_V)
        message_pass_over(message, source, "%g V is too low for a pack, which is out or does not feed the box",
                          supply_v);
    else
        message_set(message, "voltage_v", supply_v);
}

void message_set_banks(struct message *message, const char *member, const float *values, int count)
{
    int known_count = 0;
    for (int bank = 0; bank < count; bank++)
        known_count += isfinite(values[bank]) != 0;
    if (known_count == 0 || message_has(message, member))
        return;
    json_set(message->sample, member, json_floats(values, (size_t)count, JSON_EXACT));
    message->measurement_count++;
}

void message_set_position(struct message *message, const char *source, double lat, double lon)
{
    if ((isnan(lat) && isnan(lon)) || message_has(message, "lat"))
        return;
    if (!(fabs(lat) <= 90 && fabs(lon) <= 180)) {
        message_ignore(message, source, "needs a latitude from -90 to 90 and a longitude from -180 to 180");
    } else if (lat == 0 && lon == 0) {
        message_pass_over(message, source, "0, 0 is no fix");
    } else {
        message_set(message, "lat", lat);
        message_set(message, "lon", lon);
    }
}

void message_set_pack(struct message *message, const char *source, const char *serial)
{
    if (!*serial || message_has(message, "pack_id"))
        return;
    if (serial[strspn(serial, "0")] == '\0')
        message_pass_over(message, source, "zeros are no serial number");
    else if (id_is_valid(serial))
        json_set_string(message->sample, "pack_id", serial);
    else
        message_ignore(message, source, "must be 1 to %d letters, digits or . _ : -", ID_SIZE - 1);
}

void message_set_situation(struct message *message, bool is_charging, bool is_locked)
{
    if ((is_charging || is_locked) && !message_has(message, "situation"))
        json_set_string(message->sample, "situation", is_charging ? "charging" : "parked");
}

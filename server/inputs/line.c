#include "server/inputs/line.h"

#include "common/base/clock.h"

#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"

enum {
    IMEI_MIN_DIGITS = 14,
    IMEI_MAX_DIGITS = 16,
    TIME_DIGITS = 14,
};

bool line_split(struct line *line, const char *bytes, size_t size, char separator, struct error *err)
{
    if (size > LINE_MAX_BYTES)
        return error_set(err, "the line is longer than %d bytes", LINE_MAX_BYTES);
    if (memchr(bytes, '\0', size))
        return error_set(err, "the line holds a NUL character");
    memcpy(line->text, bytes, size);
    line->text[size] = '\0';
    line->starts[0] = 0;
    line->count = 1;
    for (size_t i = 0; i < size && line->count < LINE_MAX_FIELDS; i++) {
        if (line->text[i] == separator) {
            line->text[i] = '\0';
            line->starts[line->count++] = (uint16_t)(i + 1);
        }
    }
    return true;
}

const char *line_field(const struct line *line, int index)
{
    return index >= 0 && index < line->count ? line->text + line->starts[index] : "";
}

double line_number(const struct line *line, int index, const char *name, struct message *message)
{
    const char *field = line_field(line, index);
    double value;
    if (string_to_number(field, &value))
        return value;
    if (*field)
        message_ignore(message, name, "must be a number");
    return NAN;
}

bool line_bytes(const struct line *line, int index, const char *name, uint8_t *bytes, size_t size,
                struct message *message)
{
    const char *field = line_field(line, index);
    if (strlen(field) == 2 * size && sodium_hex2bin(bytes, size, field, 2 * size, NULL, NULL, NULL) == 0)
        return true;
    memset(bytes, 0, size);
    if (*field)
        message_ignore(message, name, "must be %zu hex digits", 2 * size);
    return false;
}

bool line_take_imei(const struct line *line, int index, struct message *message, struct error *err)
{
    const char *imei = line_field(line, index);
    size_t length = strspn(imei, DIGITS);
    if (imei[length] || length < IMEI_MIN_DIGITS || length > IMEI_MAX_DIGITS)
        return error_set(err, "imei: field %d must be %d to %d digits", index, IMEI_MIN_DIGITS, IMEI_MAX_DIGITS);
    return message_set_device(message, "imei", imei, err);
}

bool line_parse_time(const char *digits, int64_t *utc_ms)
{
    if (strspn(digits, DIGITS) != TIME_DIGITS)
        return false;
    char text[64];
    snprintf(text, sizeof text, "%.4s-%.2s-%.2sT%.2s:%.2s:%.16sZ", digits, digits + 4, digits + 6, digits + 8,
             digits + 10, digits + 12);
    return timestamp_parse(text, utc_ms);
}

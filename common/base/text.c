#include "common/base/text.h"

#include "common/base/memory.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool make_room(struct text *text, size_t size)
{
    size_t limit = text->limit ? text->limit : TEXT_DEFAULT_LIMIT;
    if (text->overflowed || size > limit - text->length) {
        text->overflowed = true;
        return false;
    }
    size_t needed = text->length + size + 1;
    if (!text->data || needed > text->capacity) {
        text->capacity = needed + needed / 2 + 64;
        text->data = memory_resize(text->data, text->capacity, 1);
    }
    return true;
}

void text_add_bytes(struct text *text, const void *bytes, size_t size)
{
    if (!make_room(text, size))
        return;
    if (size)
        memcpy(text->data + text->length, bytes, size);
    text->length += size;
    text->data[text->length] = '\0';
}

void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}

void text_printf(struct text *text, const char *format, ...)
{
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int size = vsnprintf(NULL, 0, format, arguments);
    if (size >= 0 && make_room(text, (size_t)size)) {
        vsnprintf(text->data + text->length, (size_t)size + 1, format, again);
        text->length += (size_t)size;
    }
    va_end(again);
    va_end(arguments);
}

/* By hand, because printf's %f would take most of the time of a replay or a CSV export. */
void text_add_number(struct text *text, double value, int decimals)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    if (!isfinite(value))
        return;
    double scaled = round(fabs(value) * scales[decimals]);
    if (scaled >= 1e18) {
        text_printf(text, "%.17g", value);
        return;
    }
    uint64_t digits = (uint64_t)scaled;
    for (; decimals > 0 && digits % 10 == 0; decimals--)
        digits /= 10;

    char buffer[32];
    char *end = buffer + sizeof buffer, *start = end;
    for (int place = 0; digits > 0 || place <= decimals; place++, digits /= 10) {
        if (place == decimals && place > 0)
            *--start = '.';
        *--start = (char)('0' + digits % 10);
    }
    if (value < 0 && scaled > 0)
        *--start = '-';
    text_add_bytes(text, start, (size_t)(end - start));
}

void text_add_markup(struct text *text, const char *string)
{
    for (const char *c = string; *c; c++) {
        if (strchr("&<>\"'", *c))
            text_printf(text, "&#%d;", *c);
        else
            text_add_bytes(text, c, 1);
    }
}

void text_add_csv_cell(struct text *text, const char *string)
{
    bool quoted = strpbrk(string, ",;\"\r\n\t") != NULL;
    if (quoted)
        text_add(text, "\"");
    if (*string && strchr("=+-@\t\r", *string))
        text_add(text, "'");
    for (const char *c = string; *c; c++) {
        if (*c == '"')
            text_add(text, "\"");
        text_add_bytes(text, c, 1);
    }
    if (quoted)
        text_add(text, "\"");
}

void text_add_choices(struct text *text, const char *const *names)
{
    for (size_t i = 0; names[i]; i++) {
        if (i > 0)
            text_add(text, names[i + 1] ? ", " : " or ");
        text_add(text, names[i]);
    }
}

const char *text_string(const struct text *text)
{
    return text->data ? text->data : "";
}

void text_clear(struct text *text)
{
    text->length = 0;
    text->overflowed = false;
    if (text->data)
        text->data[0] = '\0';
}

void text_free(struct text *text)
{
    free(text->data);
    *text = (struct text){.limit = text->limit};
}

bool string_copy(char *destination, size_t size, const char *source)
{
    size_t length = strnlen(source, size - 1);
    bool whole = source[length] == '\0';
    memmove(destination, source, length);
    destination[length] = '\0';
    return whole;
}

bool string_is_utf8(const char *bytes, size_t size)
{
    static const uint32_t min_for_tail[] = {0, 0x80, 0x800, 0x10000};
    for (size_t i = 0; i < size;) {
        uint32_t point = (unsigned char)bytes[i++];
        if (point < 0x80)
            continue;
        size_t tail = point >= 0xF0 ? 3 : point >= 0xE0 ? 2 : 1;
        if (point < 0xC0 || point > 0xF4 || tail > size - i)
            return false;
        point &= 0x3FU >> tail;
        for (size_t end = i + tail; i < end; i++) {
            if ((bytes[i] & 0xC0) != 0x80)
                return false;
            point = point << 6 | (uint32_t)(bytes[i] & 0x3F);
        }
        if (point < min_for_tail[tail] || point > 0x10FFFF || (point >= 0xD800 && point <= 0xDFFF))
            return false;
    }
    return true;
}

static bool is_made_of(const char *string, const char *characters)
{
    return *string && string[strspn(string, characters)] == '\0';
}

bool string_to_number(const char *string, double *value)
{
    char *end;
    *value = strtod(string, &end);
    return is_made_of(string, "0123456789+-.eE") && !*end && isfinite(*value);
}

bool string_to_integer(const char *string, int64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoll(string, &end, 10);
    return is_made_of(string, "0123456789+-") && !*end && errno == 0;
}

int string_index(const char *const *names, const char *name)
{
    for (int i = 0; names[i]; i++) {
        if (strcasecmp(names[i], name) == 0)
            return i;
    }
    return -1;
}

#include "common/base/config.h"

#include "common/base/encoding.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>

#define BLANKS " \t"

struct reading {
    const char *path;
    const char *rest; /* of the file */
    int line;
    struct setting_list settings;
    struct error *err;
    bool failed;
};

/* Feeds inih, which does not tell its handler the line. Indentation is dropped: it would mean a continuation. */
static char *next_line(char *buffer, int size, void *context)
{
    struct reading *reading = context;
    if (reading->failed || !*reading->rest)
        return NULL;
    reading->line++;
    const char *start = reading->rest + strspn(reading->rest, BLANKS);
    size_t length = strcspn(start, "\r\n");
    if (length + 2 >= (size_t)size) {
        reading->failed = true;
        error_set(reading->err, "the line is longer than %d bytes", size - 3);
        return NULL;
    }
    snprintf(buffer, (size_t)size, "%.*s\n", (int)length, start);
    reading->rest = start + length;
    reading->rest += *reading->rest == '\r';
    reading->rest += *reading->rest == '\n';
    return buffer;
}

static bool assign(struct reading *reading, const char *name, const char *value)
{
    int index = setting_list_find(&reading->settings, name);
    if (index < 0)
        return error_set(reading->err, "there is no such key");
    if (reading->settings.given[index])
        return error_set(reading->err, "is set twice");
    reading->settings.given[index] = true;

    const struct setting *setting = reading->settings.rows[index];
    char path[PATH_SIZE];
    if (!setting->is_path || !*value)
        return setting_assign(setting, value, reading->err);
    return path_beside(path, reading->path, value, reading->err) && setting_assign(setting, path, reading->err);
}

static bool is_blank_or_comment(const char *text)
{
    text += strspn(text, BLANKS);
    return !*text || strchr(";#", *text);
}

/* A comment after a value starts with a blank. Quotes keep whatever stands between them. */
static void unwrap_value(const char *written, struct text *value)
{
    const char *closing = *written && strchr("\"'", *written) ? strchr(written + 1, *written) : NULL;
    if (closing && is_blank_or_comment(closing + 1)) {
        text_add_bytes(value, written + 1, (size_t)(closing - written - 1));
        return;
    }
    size_t length = 0;
    while (written[length] && !(strchr(BLANKS, written[length]) && is_blank_or_comment(written + length)))
        length++;
    text_add_bytes(value, written, length);
}

static void blank_no_break_spaces(char *content)
{
    for (char *at = content; at && (at = strstr(at, "\xC2\xA0"));)
        at[0] = at[1] = ' ';
}

static int take_key(void *context, const char *section, const char *key, const char *written)
{
    struct reading *reading = context;
    AUTO_TEXT struct text value = {0};
    unwrap_value(written, &value);
    char name[128];
    snprintf(name, sizeof name, "%s%s%s", section, *section ? "." : "", key);
    if (!assign(reading, name, text_string(&value))) {
        reading->failed = true;
        error_prefix(reading->err, "%s", name);
    }
    return !reading->failed;
}

bool config_read(const char *path, const struct setting *settings, struct error *err)
{
    AUTO_TEXT struct text content = {0};
    if (!encoding_read_file(path, CONFIG_MAX_BYTES, &content, err))
        return false;
    blank_no_break_spaces(content.data);
    struct reading reading = {.path = path, .rest = text_string(&content), .err = err};
    setting_list_add(&reading.settings, settings);

    /* Debian's inih takes these at run time. */
    ini_max_line = ini_initial_alloc = CONFIG_LINE_MAX_BYTES + 3;
    ini_stop_on_first_error = true;
    ini_allow_inline_comments = false;
    int bad_line = ini_parse_stream(next_line, &reading, take_key, &reading);
    if (reading.failed)
        return error_prefix(err, "%s:%d", path, reading.line);
    if (bad_line != 0)
        return error_set(err, "%s:%d: expected '[section]' or 'key = value'", path, reading.line);

    const struct setting *missing = setting_list_missing(&reading.settings);
    return !missing || error_set(err, "%s: %s is missing (%s)", path, missing->name, missing->help);
}

#include "common/logs/log_cells.h"

#include <string.h>

static const struct {
    const char *from, *to;
} look_alikes[] = {
    {"\u2212", "-"}, {"\u2013", "-"}, {"\u2019", "'"}, {"\u00A0", " "}, {"\u2009", " "},
    {"\u202F", " "}, {"\u3000", " "}, {"\u200B", ""},  {"\uFEFF", ""},
};

/* The ASCII character of which this is the full-width form (U+FF01 to U+FF5E), or 0. */
static char narrowed(const unsigned char *in)
{
    if (in[0] == 0xEF && in[1] == 0xBC && in[2] >= 0x81 && in[2] <= 0xBF)
        return (char)(in[2] - 0x81 + '!');
    if (in[0] == 0xEF && in[1] == 0xBD && in[2] >= 0x80 && in[2] <= 0x9E)
        return (char)(in[2] - 0x80 + '`');
    return 0;
}

/* Also blanks control characters, since cells are quoted in messages. Returns the cell's new end. */
static char *fold(char *cell, char *end)
{
    *end = '\0';
    bool is_legacy = !string_is_utf8(cell, (size_t)(end - cell));
    char *out = cell;
    for (const char *in = cell; in < end;) {
        size_t i = 0;
        while (i < COUNT_OF(look_alikes) && strncmp(in, look_alikes[i].from, strlen(look_alikes[i].from)) != 0)
            i++;
        unsigned char byte = (unsigned char)*in;
        char narrow = narrowed((const unsigned char *)in);
        if (narrow) {
            *out++ = narrow;
            in += 3;
        } else if (i < COUNT_OF(look_alikes)) {
            out = mempcpy(out, look_alikes[i].to, strlen(look_alikes[i].to));
            in += strlen(look_alikes[i].from);
        } else {
            bool is_blank = byte < ' ' || byte == 0x7F || (is_legacy && byte == 0xA0);
            *out++ = (char)(is_blank ? ' ' : byte);
            in++;
        }
    }
    return out;
}

static const char *skip_blanks(const char *in, char separator)
{
    while (*in == ' ' || (*in == '\t' && separator != '\t'))
        in++;
    return in;
}

/* `in` is just past the opening quote. Returns what follows the closing one, or NULL if there is none. */
static const char *copy_quoted(const char *in, char **out)
{
    for (; *in; in++) {
        if (*in == '"' && *++in != '"')
            return in;
        *(*out)++ = *in;
    }
    return NULL;
}

static void add_cell(struct log_cells *cells, char *cell, char *end)
{
    bool is_plain = true;
    for (const char *c = cell; c < end; c++)
        is_plain &= *c >= ' ' && *c <= '~';
    if (!is_plain)
        end = fold(cell, end);
    while (end > cell && end[-1] == ' ')
        end--;
    *end = '\0';
    /* A leading apostrophe is a spreadsheet's way to keep a cell as text. */
    while (*cell == ' ' || *cell == '\'')
        cell++;
    if (*cell) {
        cells->last_filled = cells->count;
        if (cells->first_filled < 0)
            cells->first_filled = cells->count;
    }
    cells->at[cells->count++] = cell;
}

void log_cells_split(struct log_cells *cells, const char *line, char separator)
{
    cells->count = 0;
    cells->first_filled = cells->last_filled = -1;
    cells->is_open = cells->has_too_many = false;
    char also_separator = (char)(separator == ' ' ? '\t' : separator);
    char *out = cells->storage;
    for (const char *in = line; cells->count < LOG_CELLS_MAX; in++, out++) {
        char *cell = out;
        in = skip_blanks(in, separator);
        if (in[0] == '=' && in[1] == '"')
            in++;
        if (*in == '"') {
            in = copy_quoted(in + 1, &out);
            cells->is_open = !in;
        }
        while (in && *in && *in != separator && *in != also_separator)
            *out++ = *in++;
        add_cell(cells, cell, out);
        if (!in || !*in)
            return;
    }
    cells->has_too_many = true;
}

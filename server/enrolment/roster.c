#include "server/enrolment/roster.h"

#include "common/base/memory.h"
#include "common/logs/log_cells.h"
#include "common/logs/log_key.h"
#include "common/wire/topics.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS ",;\t|"

enum {
    MAX_TITLE_LINES = 100
};

enum column {
    COLUMN_ID,
    COLUMN_TYPE,
    COLUMN_PACK,
    COLUMN_DEVICE,
    COLUMN_COUNT,
};

/* Each list of keys goes from the surest to the least sure. */
static const struct {
    const char *name, *keys;
} columns[COLUMN_COUNT] = {
    {"id", "vehicleid scooterid id vehicle scooter"},
    {"battery_type", "batterytype batterytypeid type"},
    {"pack_id", "packid assignedpackid pack"},
    {"device_id", "deviceid imei deviceimei iotimei iotid boxid uniqueid ident device"},
};

struct layout {
    size_t header_line;
    char separator;
    int places[COLUMN_COUNT]; /* -1 if it is missing */
    int found_count;
};

struct reader {
    struct log_lines *lines;
    struct layout layout;
    struct log_cells cells;
};

void roster_free(struct roster *roster)
{
    free(roster->rows);
}

static int find_column(const struct log_cells *cells, const char *keys)
{
    for (const char *key = keys; *key; key = keys) {
        size_t length = log_list_take(&keys);
        for (int place = 0; place < cells->count; place++) {
            struct log_key found = log_key_of(cells->at[place]);
            if (found.number < 0 && strlen(found.text) == length && strncmp(found.text, key, length) == 0)
                return place;
        }
    }
    return -1;
}

static void try_header(struct reader *reader, const struct log_line *line, char separator)
{
    struct layout layout = {line->number, separator, .found_count = 0};
    log_cells_split(&reader->cells, line->text, separator);
    for (int column = 0; column < COLUMN_COUNT; column++) {
        layout.places[column] = find_column(&reader->cells, columns[column].keys);
        layout.found_count += layout.places[column] >= 0;
    }
    if (layout.places[COLUMN_ID] >= 0 && layout.found_count > reader->layout.found_count)
        reader->layout = layout;
}

/* The header is the first of the lines that name the most columns. */
static bool find_header(struct reader *reader, struct error *err)
{
    struct log_line line;
    enum log_result result;
    while ((result = log_lines_next(reader->lines, &line, err)) == LOG_ROW && line.number <= MAX_TITLE_LINES) {
        for (const char *separator = SEPARATORS; *separator; separator++)
            try_header(reader, &line, *separator);
    }
    log_lines_rewind(reader->lines);
    return result != LOG_FAILED &&
           (reader->layout.found_count > 0 ||
            error_set(err, "the table needs a header row with the column id, such as 'id,battery_type'"));
}

/* Cuts the next row into cells. A quoted cell may run over several lines, which are joined with spaces. */
static enum log_result next_row(struct reader *reader, size_t *number, struct error *err)
{
    AUTO_TEXT struct text row = {.limit = LOG_LINE_MAX_BYTES};
    struct log_line line;
    enum log_result result;
    size_t quote_count = 0;
    while ((result = log_lines_next(reader->lines, &line, err)) == LOG_ROW) {
        if (line.number <= reader->layout.header_line)
            continue;
        bool is_first = row.length == 0;
        if (is_first)
            *number = line.number;
        text_printf(&row, "%s ", line.text);
        if (row.overflowed)
            break;
        for (const char *quote = line.text; (quote = strchr(quote, '"')); quote++)
            quote_count++;
        if (!is_first && quote_count % 2 == 1)
            continue;
        log_cells_split(&reader->cells, text_string(&row), reader->layout.separator);
        if (!reader->cells.is_open)
            return LOG_ROW;
    }
    if (result == LOG_FAILED || (row.length == 0 && !row.overflowed))
        return result;
    error_write(err, "line %zu has a quote that is never closed", *number);
    return LOG_FAILED;
}

static const char *cell_of(const struct reader *reader, enum column column)
{
    int place = reader->layout.places[column];
    return place < 0 ? "" : log_cell(&reader->cells, place);
}

/* A row keeps its first problem. */
static void take_id(struct roster_row *row, enum column column, const char *cell, char id[ID_SIZE])
{
    struct error err;
    if (id_check(columns[column].name, cell, &err))
        string_copy(id, ID_SIZE, cell);
    else if (!*row->problem && !*cell)
        snprintf(row->problem, sizeof row->problem, "%s: is empty", columns[column].name);
    else if (!*row->problem && isdigit((unsigned char)*cell) && strcasestr(cell, "E+"))
        snprintf(row->problem, sizeof row->problem,
                 "%s: a spreadsheet rounded the id to %.32s; export the column as text", columns[column].name, cell);
    else if (!*row->problem)
        STRING_COPY(row->problem, err.message);
}

/* COLUMN_COUNT if they share nothing that they may not. */
static enum column find_repeat(const struct roster_row *row, const struct roster_row *earlier)
{
    if (strcmp(earlier->id, row->id) == 0)
        return COLUMN_ID;
    if (*row->pack_id && strcmp(earlier->pack_id, row->pack_id) == 0)
        return COLUMN_PACK;
    return *row->device_id && strcmp(earlier->device_id, row->device_id) == 0 ? COLUMN_DEVICE : COLUMN_COUNT;
}

static void take_row(const struct reader *reader, const char *usual_type, struct roster *roster, struct roster_row *row)
{
    const char *type = cell_of(reader, COLUMN_TYPE), *pack_id = cell_of(reader, COLUMN_PACK);
    take_id(row, COLUMN_ID, cell_of(reader, COLUMN_ID), row->id);
    take_id(row, COLUMN_TYPE, *type ? type : usual_type, row->battery_type);
    if (*pack_id)
        take_id(row, COLUMN_PACK, pack_id, row->pack_id);
    if (roster->of_boxes && *cell_of(reader, COLUMN_DEVICE))
        take_id(row, COLUMN_DEVICE, cell_of(reader, COLUMN_DEVICE), row->device_id);
    for (const struct roster_row *earlier = roster->rows; earlier < row && !*row->problem; earlier++) {
        enum column repeated = find_repeat(row, earlier);
        if (repeated != COLUMN_COUNT)
            snprintf(row->problem, sizeof row->problem, "%s: '%s' is also on line %zu", columns[repeated].name,
                     cell_of(reader, repeated), earlier->line);
    }
}

/* As where two sheets were pasted together. */
static bool repeats_header(const struct reader *reader)
{
    return find_column(&reader->cells, columns[COLUMN_ID].keys) == reader->layout.places[COLUMN_ID];
}

static bool read_rows(struct reader *reader, const char *usual_type, struct roster *roster, struct error *err)
{
    if (reader->layout.places[COLUMN_TYPE] < 0 && !*usual_type)
        return error_set(err, "battery_type: the table has no such column; add it, or give one type in the query");
    roster->rows = memory_new(ROSTER_MAX_VEHICLES, sizeof *roster->rows);
    enum log_result result;
    size_t line = 0;
    while ((result = next_row(reader, &line, err)) == LOG_ROW) {
        if (reader->cells.first_filled < 0 || repeats_header(reader))
            continue;
        if (roster->count == ROSTER_MAX_VEHICLES)
            return error_set(err, "the table has more than %d vehicles; send it in parts", ROSTER_MAX_VEHICLES);
        struct roster_row *row = &roster->rows[roster->count++];
        row->line = line;
        take_row(reader, usual_type, roster, row);
    }
    return result == LOG_END && (roster->count > 0 || error_set(err, "the table has no row under its header"));
}

bool roster_read(const void *bytes, size_t size, const char *usual_type, struct roster *roster, struct error *err)
{
    AUTO_FREE struct reader *reader = memory_new(1, sizeof *reader);
    reader->lines = log_lines_open_bytes("the table", bytes, size, err);
    bool read = reader->lines && find_header(reader, err) && read_rows(reader, usual_type, roster, err);
    log_lines_close(reader->lines);
    return read;
}

#include "common/logs/log_table.h"

#include "common/base/memory.h"
#include "common/logs/log_number.h"
#include "common/logs/log_time.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void log_note(const struct log_table *table, size_t line, const char *format, ...)
{
    if (table->options.quiet)
        return;
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    AUTO_TEXT struct text note = {0};
    if (line)
        text_printf(&note, "%s:%zu: %s", table->path, line, message);
    else
        text_printf(&note, "%s: %s", table->path, message);
    const struct log_listener *listener = &table->options.listener;
    if (listener->on_note)
        listener->on_note(listener->context, text_string(&note));
    else
        fprintf(stderr, "%s\n", text_string(&note));
}

void log_tally_add(struct log_tally *tally, const struct log_table *table)
{
    if (tally->count++ == 0)
        tally->first_line = table->line.number;
}

void log_tally_note(const struct log_tally *tally, const struct log_table *table, const char *what)
{
    if (tally->count == 1)
        log_note(table, tally->first_line, "%s", what);
    else if (tally->count > 1)
        log_note(table, tally->first_line, "%s (%zu times from here on)", what, tally->count);
}

static bool holds_number(const char *cell)
{
    struct log_number number;
    return log_number_parse(cell, LOG_DECIMAL_GUESS, &number);
}

static bool holds_time(const struct log_table *table)
{
    struct log_time time;
    return log_time_parse(log_cell(&table->cells, table->time_place), table->decimal, &time);
}

bool log_table_holds_units(const struct log_table *table)
{
    bool has_unit = false;
    for (int i = 0; i < table->header.count; i++) {
        const struct log_column *column = &table->header.columns[i];
        const char *cell = log_table_cell(table, column);
        has_unit |= !holds_number(cell) && log_unit_find(column->heading.quantity, cell);
    }
    return has_unit && !holds_time(table) && table->cells.first_filled >= table->indent;
}

/* Reads the next line, and those after it that a quoted cell runs on into. */
static enum log_result read_cells(struct log_table *table, struct error *err)
{
    enum log_result result;
    do {
        result = log_lines_next(table->lines, &table->line, err);
    } while (result == LOG_ROW && table->line.number <= table->header_line);
    if (result != LOG_ROW)
        return result;
    log_cells_split(&table->cells, table->line.text, table->separator);
    if (!table->cells.is_open || table->line.is_unended)
        return LOG_ROW;

    enum {
        JOINED_LINES_MAX = 100
    };
    AUTO_TEXT struct text joined = {.limit = LOG_LINE_MAX_BYTES};
    text_add(&joined, table->line.text);
    struct log_line more;
    for (int count = 0; table->cells.is_open; count++) {
        result = log_lines_next(table->lines, &more, err);
        if (result == LOG_FAILED)
            return result;
        if (result == LOG_ROW)
            text_printf(&joined, " %s", more.text);
        if (result == LOG_END || joined.overflowed || count == JOINED_LINES_MAX) {
            log_fail(table, table->line.number, err, "a quotation mark here is not closed; close or remove it");
            return LOG_FAILED;
        }
        log_cells_split(&table->cells, text_string(&joined), table->separator);
    }
    return LOG_ROW;
}

static void take_step_line(struct log_table *table)
{
    table->follows_step = true;
    table->step_state = LOG_STATE_OTHER;
    for (int place = 0; place < table->cells.count && !table->step_state; place++)
        table->step_state = log_state_of(table->cells.at[place]);
}

/* A logger that loses power stops in the middle of a line, and perhaps of a number. */
static bool is_cut_short(const struct log_table *table)
{
    const struct log_cells *cells = &table->cells;
    if (!table->line.is_unended || cells->count > table->last_known_place + 1)
        return false;
    const char *last = cells->at[cells->count - 1];
    return cells->count < table->width_before || cells->is_open || strcmp(last, "-") == 0;
}

/* Titles, headers, units, comments and totals. A row with a bad time is not among them: it is an error. */
static bool is_text(struct log_table *table)
{
    const struct log_cells *cells = &table->cells;
    const char *first = cells->at[cells->first_filled], *time = log_cell(cells, table->time_place);
    /* In history the first cell may be a vehicle's name. */
    bool may_be_row = table->options.history ? *first != '#' && strpbrk(time, ":-/") : isdigit((unsigned char)*first);
    if (may_be_row && isdigit((unsigned char)*time))
        return false;
    if ((*first == '#' && !log_cell_is_absent(first)) || strncmp(first, "# ", 2) == 0 ||
        log_key_is_in(log_key_of(first).text, "total totals grandtotal sum average mean"))
        return true;
    if (holds_time(table))
        return false;
    int essentials = 0, numbers = 0;
    for (enum log_quantity quantity = 0; quantity < LOG_QUANTITIES; quantity++) {
        if (log_is_essential(&table->options, quantity)) {
            essentials++;
            numbers += holds_number(log_table_cell(table, log_header_best(&table->header, quantity)));
        }
    }
    return table->options.history ? numbers == 0 && !isdigit((unsigned char)*time) : numbers < essentials;
}

/* Joined files repeat their header. One with other columns would be misread, so it fails. */
static bool take_text(struct log_table *table, struct error *err)
{
    struct log_header *header = &table->header;
    AUTO_FREE struct log_header *other = memory_new(1, sizeof *other);
    log_header_parse(other, &table->cells, &table->options, table->indent > 0);
    if (log_header_missing(other, &table->options) != LOG_QUANTITIES) {
        if (!log_table_holds_units(table))
            log_tally_add(&table->text_lines, table);
        return true;
    }
    table->follows_header = true;
    for (struct log_column *column = header->columns; column < header->columns + header->count; column++) {
        if (strcmp(log_key_of(column->name).text, log_key_of(log_table_cell(table, column)).text) != 0)
            return log_fail(table, table->line.number, err,
                            "a second header, with other columns than line %zu; split the file here",
                            table->header_line);
    }
    return true;
}

enum log_result log_table_next(struct log_table *table, struct error *err)
{
    table->follows_step = table->follows_header = false;
    enum log_result result;
    while ((result = read_cells(table, err)) == LOG_ROW) {
        if (table->cells.first_filled < 0)
            continue;
        if (table->cells.first_filled < table->indent) {
            take_step_line(table);
        } else if (is_cut_short(table)) {
            table->cut_line = table->line.number;
        } else if (!is_text(table)) {
            table->width_before = table->cells.count;
            break;
        } else if (!take_text(table, err)) {
            return LOG_FAILED;
        }
    }
    return result;
}

bool log_table_check_row(const struct log_table *table, struct error *err)
{
    const struct log_cells *cells = &table->cells;
    int width = table->header.width;
    /* Makers leave the separator unquoted in a last column of remarks. */
    enum log_maker_kind kind = table->header.maker->kind;
    bool may_overrun = (kind == LOG_FROM_CYCLER || kind == LOG_FROM_VEHICLE) && table->last_known_place < width - 1 &&
                       (table->separator != ',' || !holds_number(log_cell(cells, cells->last_filled)));
    if (cells->last_filled >= width && !may_overrun)
        return log_fail(table, table->line.number, err, "%d cells, where the header has %d%s", cells->last_filled + 1,
                        width, table->separator == ',' ? "; decimal commas need quotes or semicolons" : "");
    return cells->count > table->last_needed_place ||
           log_fail(table, table->line.number, err, "only %d of the header's %d cells", cells->count, width);
}

void log_table_rewind(struct log_table *table)
{
    log_lines_rewind(table->lines);
    table->step_state = LOG_STATE_OTHER;
    table->width_before = 0;
    table->text_lines = (struct log_tally){0};
    table->cut_line = 0;
}

void log_table_close(struct log_table *table)
{
    log_lines_close(table->lines);
}

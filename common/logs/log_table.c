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
    if (line)
        fprintf(stderr, "%s:%zu: %s\n", table->path, line, message);
    else
        fprintf(stderr, "%s: %s\n", table->path, message);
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

/* Finding the header */

/* The line that came closest to being a header, for the complaint if none is. */
struct search {
    int most_columns;
    struct error complaint;
    bool saw_legacy_bytes;
};

static void complain(struct log_table *table, enum log_quantity lack, struct error *err)
{
    const char *what = log_quantity_names[lack], *wanted = table->options.columns[lack];
    AUTO_TEXT struct text names = {0};
    for (int place = 0; place <= table->cells.last_filled; place++)
        text_printf(&names, "%s%s", place ? ", " : "", table->cells.at[place]);
    if (log_header_best(&table->header, LOG_IMPEDANCE))
        log_fail(table, table->line.number, err, LOG_SWEEP_COMPLAINT);
    else if (*wanted)
        log_fail(table, table->line.number, err, "no column '%s' for the %s; the header has %.300s", wanted, what,
                 text_string(&names));
    else
        log_fail(table, table->line.number, err, "no %s column; name it with --column %s=NAME; the header has %.300s",
                 what, what, text_string(&names));
}

/* Neware heads its cycles, steps and records on lines of their own, each indented by one more cell. */
static int nested_indent(struct log_table *table, const char *line_above)
{
    log_cells_split(&table->cells, line_above, table->separator);
    int indent = table->cells.first_filled;
    bool is_outer =
        indent >= 0 && log_key_is_in(log_key_of(table->cells.at[indent]).text,
                                     "step stepid stepindex cycle cycleid cycleindex 工步号 工步序号 循环号");
    log_cells_split(&table->cells, table->line.text, table->separator);
    return is_outer && table->cells.first_filled > indent ? table->cells.first_filled : 0;
}

static bool try_header(struct log_table *table, const char *line_above, struct search *search)
{
    table->indent = nested_indent(table, line_above);
    log_header_parse(&table->header, &table->cells, &table->options, table->indent > 0);
    enum log_quantity lack = log_header_lack(&table->header, &table->options);
    if (lack == LOG_QUANTITIES)
        return true;
    /* A title such as "Date,2020-05-16" has one known word too, but a header has no numbers. */
    int columns = table->header.count;
    for (int place = 0; place < table->cells.count; place++)
        columns -= isdigit((unsigned char)*table->cells.at[place]) != 0;
    if (columns > search->most_columns && table->cells.count > 1 && (table->separator != ' ' || columns > 1)) {
        search->most_columns = columns;
        complain(table, lack, &search->complaint);
    }
    return false;
}

static enum log_result search_with(struct log_table *table, const char *separators, struct search *search,
                                   struct error *err)
{
    AUTO_TEXT struct text line_above = {0};
    size_t wanted_line = (size_t)table->options.header_line;
    enum log_result result;
    while ((result = log_lines_next(table->lines, &table->line, err)) == LOG_ROW) {
        if (table->line.number > LOG_HEADER_LINE_MOST)
            return LOG_END;
        search->saw_legacy_bytes |= !string_is_utf8(table->line.text, table->line.length);
        for (const char *separator = separators; *separator; separator++) {
            table->separator = *separator;
            if ((!wanted_line || wanted_line == table->line.number) && strchr(table->line.text, *separator) &&
                try_header(table, text_string(&line_above), search))
                return LOG_ROW;
        }
        if (table->line.text[strspn(table->line.text, ",;\t ")]) {
            text_clear(&line_above);
            text_add(&line_above, table->line.text);
        }
    }
    return result;
}

static bool find_header(struct log_table *table, struct error *err)
{
    struct search search = {0};
    log_fail(table, table->options.header_line ? table->options.header_line : 1, &search.complaint,
             "no line in the first %d names the columns; head them %s, or give their names with --column",
             LOG_HEADER_LINE_MOST, table->options.ride ? "time_s,speed_kmh" : "time_s,current_a,voltage_v");
    const char given[] = {table->options.separator, '\0'};
    const char *separators = *given ? given : "\t;,|";
    enum log_result result = search_with(table, separators, &search, err);

    /* Spaces come last, as a title can be a sentence about time, current and voltage. */
    if (result == LOG_END && !*given) {
        log_lines_rewind(table->lines);
        result = search_with(table, " ", &search, err);
    }
    /* Neware's Chinese software writes GBK. */
    if (result == LOG_END && search.saw_legacy_bytes && !*table->options.encoding &&
        log_lines_recode(table->lines, "GB18030", err) && search_with(table, separators, &search, err) == LOG_ROW)
        return true;
    if (result == LOG_END)
        *err = search.complaint;
    return result == LOG_ROW;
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

/* If the line under the header has units, they go to the columns that have none. */
static bool take_units_row(struct log_table *table, struct error *err)
{
    struct log_header *header = &table->header;
    do {
        enum log_result result = log_lines_next(table->lines, &table->line, err);
        if (result != LOG_ROW)
            return result == LOG_END;
        log_cells_split(&table->cells, table->line.text, table->separator);
    } while (table->cells.first_filled < 0);

    bool has_unit = false;
    for (struct log_column *column = header->columns; column < header->columns + header->count; column++)
        has_unit |= log_unit_find(column->heading.quantity, log_table_cell(table, column)) != NULL;
    if (!has_unit || holds_time(table) || table->cells.first_filled < table->indent)
        return true;
    for (struct log_column *column = header->columns; column < header->columns + header->count; column++) {
        const char *cell = log_table_cell(table, column);
        if (!*column->heading.unit_text && *log_key_of(cell).text)
            STRING_COPY(column->heading.unit_text, cell);
    }
    return true;
}

bool log_table_open(struct log_table *table, const char *path, const struct log_options *options, struct error *err)
{
    STRING_COPY(table->path, strcmp(path, "-") == 0 ? "standard input" : path);
    table->options = *options;
    table->decimal = options->decimal;
    table->lines = log_lines_open(path, options->encoding, err);
    if (!table->lines || !find_header(table, err))
        return false;
    table->header_line = table->line.number;
    if (table->cells.has_too_many || table->header.count == LOG_COLUMNS_MOST)
        return log_fail(table, table->header_line, err, "more than %d columns, or %d of readings; export fewer",
                        LOG_CELLS_MOST, LOG_COLUMNS_MOST - 1);

    table->time_place = table->last_needed_place = log_header_time(&table->header)->place;
    for (int i = 0; i < table->header.count; i++) {
        const struct log_column *column = &table->header.columns[i];
        enum log_quantity quantity = column->heading.quantity;
        if (column->place > table->last_known_place)
            table->last_known_place = column->place;
        if (column->place > table->last_needed_place && log_is_needed(options, quantity) &&
            column == log_header_best(&table->header, quantity))
            table->last_needed_place = column->place;
    }
    return take_units_row(table, err);
}

/* Reading rows */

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
        JOINED_LINES_MOST = 100
    };
    AUTO_TEXT struct text joined = {.limit = LOG_LINE_MOST_BYTES};
    text_add(&joined, table->line.text);
    struct log_line more;
    for (int count = 0; table->cells.is_open; count++) {
        result = log_lines_next(table->lines, &more, err);
        if (result == LOG_FAILED)
            return result;
        if (result == LOG_ROW)
            text_printf(&joined, " %s", more.text);
        if (result == LOG_END || joined.overflowed || count == JOINED_LINES_MOST) {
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
    if (isdigit((unsigned char)*first) && isdigit((unsigned char)*time))
        return false;
    if ((*first == '#' && !log_cell_is_absent(first)) || strncmp(first, "# ", 2) == 0 ||
        log_key_is_in(log_key_of(first).text, "total totals grandtotal sum average mean"))
        return true;
    if (holds_time(table))
        return false;
    for (enum log_quantity quantity = 0; quantity < LOG_QUANTITIES; quantity++) {
        if (log_is_needed(&table->options, quantity) &&
            !holds_number(log_table_cell(table, log_header_best(&table->header, quantity))))
            return true;
    }
    return false;
}

/* Joined files repeat their header. One with other columns would be misread, so it fails. */
static bool take_text(struct log_table *table, struct error *err)
{
    struct log_header *header = &table->header;
    AUTO_FREE struct log_header *other = memory_new(1, sizeof *other);
    log_header_parse(other, &table->cells, &table->options, table->indent > 0);
    if (log_header_lack(other, &table->options) != LOG_QUANTITIES) {
        bool is_units_row = table->follows_header || table->width_before == 0;
        if (!is_units_row)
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

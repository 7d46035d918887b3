/* Finding the header, and with it the separator. */
#include "common/logs/log_table.h"

#include <ctype.h>
#include <string.h>

/* The line that came closest to being a header, for the error if none is. */
struct search {
    int max_columns;
    struct error error;
    bool saw_legacy_bytes;
};

static void record_error(struct log_table *table, enum log_quantity lack, struct error *err)
{
    const char *what = log_quantity_names[lack], *wanted = table->options.columns[lack];
    AUTO_TEXT struct text names = {0};
    for (int place = 0; place <= table->cells.last_filled; place++)
        text_printf(&names, "%s%s", place ? ", " : "", table->cells.at[place]);
    if (log_header_best(&table->header, LOG_IMPEDANCE))
        log_fail(table, table->line.number, err, LOG_SWEEP_ERROR);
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
    enum log_quantity lack = log_header_missing(&table->header, &table->options);
    if (lack == LOG_QUANTITIES)
        return true;
    /* A title such as "Date,2020-05-16" has one known word too, but a header has no numbers. */
    int columns = table->header.count;
    for (int place = 0; place < table->cells.count; place++)
        columns -= isdigit((unsigned char)*table->cells.at[place]) != 0;
    if (columns > search->max_columns && table->cells.count > 1 && (table->separator != ' ' || columns > 1)) {
        search->max_columns = columns;
        record_error(table, lack, &search->error);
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
        if (table->line.number > LOG_HEADER_LINE_MAX)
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
    log_fail(table, table->options.header_line ? table->options.header_line : 1, &search.error,
             "no line in the first %d names the columns; head them %s, or give their names with --column",
             LOG_HEADER_LINE_MAX,
             table->options.history ? "vehicle_id,time,soc_pct,voltage_v"
             : table->options.ride  ? "time_s,speed_kmh"
                                    : "time_s,current_a,voltage_v");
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
        *err = search.error;
    return result == LOG_ROW;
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

    if (!log_table_holds_units(table))
        return true;
    for (struct log_column *column = header->columns; column < header->columns + header->count; column++) {
        const char *cell = log_table_cell(table, column);
        if (!*column->heading.unit_text && *log_key_of(cell).text)
            STRING_COPY(column->heading.unit_text, cell);
    }
    return true;
}

static void note_unknown_columns(const struct log_table *table)
{
    AUTO_TEXT struct text names = {0};
    for (int place = 0; place <= table->cells.last_filled; place++) {
        bool is_known = !*table->cells.at[place];
        for (int i = 0; i < table->header.count; i++)
            is_known |= table->header.columns[i].place == place;
        if (!is_known)
            text_printf(&names, "%s'%s'", names.length ? ", " : "", table->cells.at[place]);
    }
    if (names.length)
        log_note(table, table->header_line, "left out the columns %.600s; --column WHAT=NAME takes one",
                 text_string(&names));
}

bool log_table_open(struct log_table *table, const char *path, const struct log_options *options, struct error *err)
{
    STRING_COPY(table->path, strcmp(path, "-") == 0 ? "standard input" : path);
    table->options = *options;
    table->decimal = options->decimal;
    table->lines = log_lines_open_from(path, &options->source, options->encoding, err);
    if (!table->lines || !find_header(table, err))
        return false;
    table->header_line = table->line.number;
    if (table->cells.has_too_many || table->header.count == LOG_COLUMNS_MAX)
        return log_fail(table, table->header_line, err, "more than %d columns, or %d of readings; export fewer",
                        LOG_CELLS_MAX, LOG_COLUMNS_MAX - 1);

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
    if (options->history)
        note_unknown_columns(table);
    return take_units_row(table, err);
}

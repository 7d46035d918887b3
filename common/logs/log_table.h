/* The table inside a log: its header, wherever that stands, and then only the lines that are rows of readings. */
#pragma once

#include "common/logs/log_header.h"

enum {
    LOG_HEADER_LINE_MAX = 1000
};

#define LOG_SWEEP_ERROR                                                                                                \
    "this is an impedance sweep (EIS), not a time series of current and voltage; export the test's charge and "        \
    "discharge records instead"

/* How often something happened, and where first. */
struct log_tally {
    size_t count, first_line;
};

struct log_table {
    char path[PATH_SIZE];
    struct log_options options;
    struct log_lines *lines;
    char separator;
    enum log_decimal decimal;
    struct log_header header;
    size_t header_line;
    int indent; /* of the rows of a nested table; else 0 */
    int time_place, last_needed_place, last_known_place;

    /* The row that was last read. */
    struct log_line line;
    struct log_cells cells;
    enum log_state step_state; /* as the line of a nested table's step gave it */
    bool follows_step, follows_header;
    int width_before;

    struct log_tally text_lines;
    size_t cut_line; /* an incomplete last line that was left out, or 0 */
};

/* `table` starts zeroed. Whether or not this fails, log_table_close must follow. */
MUST_CHECK bool log_table_open(struct log_table *table, const char *path, const struct log_options *options,
                               struct error *err);

MUST_CHECK enum log_result log_table_next(struct log_table *table, struct error *err);

/* Whether the row's cells line up with the header's. */
MUST_CHECK bool log_table_check_row(const struct log_table *table, struct error *err);

/* Whether the line that was last read gives the columns' units. */
bool log_table_holds_units(const struct log_table *table);

void log_table_rewind(struct log_table *table);
void log_table_close(struct log_table *table);

static inline const char *log_table_cell(const struct log_table *table, const struct log_column *column)
{
    return column ? log_cell(&table->cells, column->place) : "";
}

/* Like error_set, with "path:line: " in front. */
#define log_fail(table, line, err, ...)                                                                                \
    (error_write(err, __VA_ARGS__), error_prefix(err, "%s:%zu", (table)->path, (size_t)(line)))

/* Tells the user what was assumed, unless they asked for quiet. A line of 0 is left out. */
void log_note(const struct log_table *table, size_t line, const char *format, ...) PRINTF_LIKE(3, 4);

void log_tally_add(struct log_tally *tally, const struct log_table *table);

/* If the count is not zero, prints "path:line: what (3 times from here on)". */
void log_tally_note(const struct log_tally *tally, const struct log_table *table, const char *what);

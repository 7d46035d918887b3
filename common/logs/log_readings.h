/* A log's columns of readings: which to use, in what unit, and which values are not readings at all. */
#pragma once

#include "common/logs/log_table.h"

struct log_readings {
    const struct log_table *table;
    const struct log_column *of[LOG_QUANTITIES]; /* for a bank's quantity, any one of its columns */
    const struct log_column *bank_v[BANKS_MAX], *bank_temp[BANKS_MAX];
    int bank_count;
    double first_distance_km;
    struct log_tally impossible, missing, unreadable;
};

/* What the first rows show of one column. */
struct log_column_survey {
    size_t numbers, possible, nonzero, fractional;
    size_t thousands; /* numbers too large to be volts or amperes */
    double max;
};

/* Gives each column the unit that the user, its heading or its name says, or NULL. */
void log_readings_assign_units(struct log_table *table);

/* `surveys` has one entry for each of the header's columns. */
void log_readings_survey(struct log_table *table, struct log_column_survey *surveys);

/* Chooses the columns and settles their units, saying what it guessed. */
MUST_CHECK bool log_readings_settle(struct log_readings *readings, struct log_table *table,
                                    const struct log_column_survey *surveys, size_t row_count, struct error *err);

/* Fills all of `row` but its time from the table's present row. The current has the log's own sign. */
MUST_CHECK bool log_readings_read(struct log_readings *readings, struct log_row *row, struct error *err);

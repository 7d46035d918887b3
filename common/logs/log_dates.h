/* Each row's own date and time, for history. Unlike log_clock.h it compares no row with another, so they may come in
 * any order. */
#pragma once

#include "common/logs/log_table.h"
#include "common/logs/log_time.h"

struct log_dates {
    struct log_table *table;
    const struct log_column *day;  /* with or without the time of day; NULL if the log has no dates */
    const struct log_column *hour; /* the time of day, if that has a column of its own */
    enum log_date_order order;

    /* The survey's. */
    unsigned orders; /* those in which every date so far exists */
    long first_day[LOG_YEAR_FIRST + 1], last_day[LOG_YEAR_FIRST + 1];
    bool has_spelt_dates, has_dots, has_times;
    char example[48];
};

void log_dates_init(struct log_dates *dates, struct log_table *table);

/* Call log_dates_survey for the table's first rows, and for more while they are ambiguous, then log_dates_settle. */
void log_dates_survey(struct log_dates *dates);
bool log_dates_are_ambiguous(const struct log_dates *dates);
MUST_CHECK bool log_dates_settle(struct log_dates *dates, struct error *err);

/* The present row's seconds since 1970. A time that names no zone is counted as if it were UTC, and `is_local`. */
MUST_CHECK bool log_dates_read(const struct log_dates *dates, double *time_s, bool *is_local, struct error *err);

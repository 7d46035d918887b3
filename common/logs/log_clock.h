/* One time axis that never falls, from whatever columns of time a log has. */
#pragma once

#include "common/logs/log_table.h"
#include "common/logs/log_time.h"

enum {
    LOG_CLOCK_UNITS = 5
};

struct log_clock {
    const struct log_table *table;
    struct log_column *time;        /* what is counted */
    const struct log_column *dates; /* the wall clock beside it, or NULL */
    const struct log_column *step;
    bool is_split; /* `dates` holds the day and `time` the time of that day */
    bool is_bare;  /* `time` holds bare numbers */
    bool keeps_origin;
    struct log_calendar calendar, wall_calendar;

    /* The survey compares how far the time and the wall clock move, to learn the unit. */
    size_t surveyed;
    double first_value;
    bool has_only_days;
    int votes[LOG_CLOCK_UNITS];

    bool started;
    double counted_s, wall_s; /* what the two columns said in the row before */
    double offset_s, time_s;
    double summer_ended_s;
    char step_text[16];
    struct log_tally restarts, holds, summer_times;
};

void log_clock_init(struct log_clock *clock, struct log_table *table);

/* Call log_clock_survey for each of the table's first rows, then log_clock_settle. */
void log_clock_survey(struct log_clock *clock);
MUST_CHECK bool log_clock_settle(struct log_clock *clock, struct error *err);

/* The time of the table's present row. A failure leaves the axis as it was. */
MUST_CHECK bool log_clock_read(struct log_clock *clock, double *time_s, struct error *err);

/* Prints a note for each kind of correction that it made. */
void log_clock_report(const struct log_clock *clock);

/* The unit in which this number is a time since 1970 between 2001 and 2096, or NULL. */
const char *log_epoch_unit(double value);

/* Whether it is a spreadsheet's count of days, between 1982 and 2091. */
bool log_is_serial(double value);

/* The spellings of a date, a time of day and a duration. */
#pragma once

#include "common/logs/log_options.h"

#define LOG_MINUTE_S 60.0
#define LOG_HOUR_S 3600.0
#define LOG_DAY_S 86400.0

/* Three numbers as they stand in the cell. */
struct log_date {
    int parts[3];
    unsigned orders; /* a bit for each log_date_order in which they are a day of the calendar */
};

struct log_time {
    bool has_date, has_clock; /* with neither, it is a bare number in some unit */
    bool has_zone;
    struct log_date date;
    double value;    /* the number, or the clock's seconds, less its zone's offset */
    bool is_partial; /* the clock has two parts: hours and minutes after a date or with AM or PM, else minutes and
                        seconds */
};

/* Takes 90.5, 25:01:30.5, 0d 01:48:7.16, 1.02:03:04, 1:02:03:500, 1h 2m 3s, PT1H2M, 8:02 PM, and dates in digits or
 * with English months, alone or before a clock and a zone. */
MUST_CHECK bool log_time_parse(const char *cell, enum log_decimal decimal, struct log_time *time);

/* Days since 1970, if the date is read in this order. */
long log_date_days(const struct log_date *date, enum log_date_order order);

/* Counts days from one row's date to the next, so the order of day and month matters only when the date changes. */
struct log_calendar {
    unsigned orders; /* those in which every date so far exists */
    struct log_date date;
    long days;
    bool guessed_order;
};

/* Moves to this date. Where orders disagree the shortest step forward is right, if it is short: after 01/02, 02/02 is
 * the next day and not the next month. */
MUST_CHECK bool log_calendar_move(struct log_calendar *calendar, const struct log_date *date);

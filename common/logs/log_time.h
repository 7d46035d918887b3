/* The spellings of a date, a time of day and a duration. */
#pragma once

#include "common/logs/log_options.h"

/* Three numbers as they stand in the cell. */
struct log_date {
    int parts[3];
    unsigned orders; /* a bit for each log_date_order in which they are a day of the calendar */
};

struct log_time {
    bool has_date, has_clock; /* with neither, it is a bare number in some unit */
    struct log_date date;
    double value;    /* the number, or the clock's seconds, less its zone's offset */
    bool is_partial; /* the clock has two parts: hours and minutes after a date or with AM or PM, else minutes and
                        seconds */
};

/* Takes 90.5, 25:01:30.5, 0d 01:48:7.16, 1.02:03:04, 1:02:03:500, 1h 2m 3s, PT1H2M, 8:02 PM, and dates in digits or
 * with English months, alone or before a clock and a zone. */
MUST_CHECK bool log_time_parse(const char *cell, enum log_decimal decimal, struct log_time *time);

/* Days since some fixed day. `order` must be one of the date's. */
long log_date_days(const struct log_date *date, enum log_date_order order);

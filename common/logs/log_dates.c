#include "common/logs/log_dates.h"

#include "common/logs/log_clock.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define SERIAL_OF_1970 25569.0

enum {
    ALL_ORDERS = 1 << LOG_DAY_FIRST | 1 << LOG_MONTH_FIRST | 1 << LOG_YEAR_FIRST,
    /* Dates that are read in the wrong order lie months or years apart, where they should lie days apart. */
    WRONG_ORDER_STRETCH = 10,
};

static const char *const order_names[] = {"", "day, month, year", "month, day, year", "year, month, day"};

void log_dates_init(struct log_dates *dates, struct log_table *table)
{
    enum log_date_order given = table->options.date_order;
    *dates = (struct log_dates){.table = table, .orders = given ? 1U << given : ALL_ORDERS};
    for (enum log_date_order order = LOG_DAY_FIRST; order <= LOG_YEAR_FIRST; order++) {
        dates->first_day[order] = LONG_MAX;
        dates->last_day[order] = LONG_MIN;
    }
}

static bool parse(const struct log_dates *dates, const struct log_column *column, struct log_time *time)
{
    return column && log_time_parse(log_table_cell(dates->table, column), dates->table->decimal, time);
}

static bool may_be_serial(const struct log_column *column, double value)
{
    return (column->heading.quantity == LOG_DATE || column->heading.traits & LOG_IS_VAGUE) && !column->unit &&
           log_is_serial(value);
}

/* "Time" with a number such as 45000 may as well count seconds, so that is a date only in a fleet's export. */
static bool holds_date(struct log_dates *dates, const struct log_column *column, struct log_time *time)
{
    struct log_header *header = &dates->table->header;
    if (!parse(dates, column, time) || time->has_date || time->has_clock)
        return column && time->has_date;
    bool is_of_fleet =
        log_header_best(header, LOG_VEHICLE) || log_header_best(header, LOG_DEVICE) || log_header_best(header, LOG_SOC);
    return log_epoch_unit(time->value) ||
           (may_be_serial(column, time->value) && (column->heading.quantity == LOG_DATE || is_of_fleet));
}

static bool is_whole_day(const struct log_time *time)
{
    return time->has_date ? !time->has_clock : log_is_serial(time->value) && time->value == floor(time->value);
}

static void choose_columns(struct log_dates *dates)
{
    struct log_header *header = &dates->table->header;
    const struct log_column *time = log_header_time(header), *day = log_header_best(header, LOG_DATE);
    struct log_time of_time = {0}, of_day;
    if (holds_date(dates, time, &of_time) && (time == day || !day || !day->is_named)) {
        dates->day = time;
    } else if (holds_date(dates, day, &of_day)) {
        dates->day = day;
        bool is_fraction =
            !of_time.has_clock && !time->unit && time->heading.traits & LOG_IS_VAGUE && of_time.value < 1;
        if (is_whole_day(&of_day) && (of_time.has_clock || is_fraction))
            dates->hour = time;
    }
}

void log_dates_survey(struct log_dates *dates)
{
    if (!dates->day)
        choose_columns(dates);
    struct log_time time;
    if (!parse(dates, dates->day, &time))
        return;
    dates->has_times |= !is_whole_day(&time);
    if (!time.has_date || !(dates->orders & time.date.orders))
        return;
    if (!dates->has_spelt_dates) {
        const char *cell = log_table_cell(dates->table, dates->day);
        STRING_COPY(dates->example, cell);
        dates->has_dots = cell[strspn(cell, "0123456789")] == '.';
    }
    dates->has_spelt_dates = true;
    dates->orders &= time.date.orders;
    for (enum log_date_order order = LOG_DAY_FIRST; order <= LOG_YEAR_FIRST; order++) {
        if (!(dates->orders & 1U << order))
            continue;
        long day = log_date_days(&time.date, order);
        if (day < dates->first_day[order])
            dates->first_day[order] = day;
        if (day > dates->last_day[order])
            dates->last_day[order] = day;
    }
}

bool log_dates_are_ambiguous(const struct log_dates *dates)
{
    return dates->has_spelt_dates && (dates->orders & (dates->orders - 1)) != 0;
}

static long span_days(const struct log_dates *dates, enum log_date_order order)
{
    return dates->last_day[order] - dates->first_day[order];
}

/* Whether each other possible order gives the same one day, or spreads the dates much further. */
static bool stands_out(const struct log_dates *dates, enum log_date_order order)
{
    long span = span_days(dates, order);
    for (enum log_date_order other = LOG_DAY_FIRST; other <= LOG_YEAR_FIRST; other++) {
        if (other == order || !(dates->orders & 1U << other))
            continue;
        bool is_same = span == 0 && span_days(dates, other) == 0 && dates->first_day[other] == dates->first_day[order];
        if (!is_same && (span == 0 || span_days(dates, other) < WRONG_ORDER_STRETCH * span))
            return false;
    }
    return true;
}

bool log_dates_settle(struct log_dates *dates, struct error *err)
{
    const struct log_table *table = dates->table;
    if (dates->day && !dates->hour && !dates->has_times)
        return log_fail(table, table->header_line, err,
                        "'%s' has days but no times; name the time of day with --column time=NAME", dates->day->name);
    dates->order = table->options.date_order;
    if (!dates->has_spelt_dates)
        return true;
    for (enum log_date_order order = LOG_DAY_FIRST; order <= LOG_YEAR_FIRST && !dates->order; order++) {
        if (dates->orders & 1U << order && stands_out(dates, order))
            dates->order = order;
    }
    if (!dates->order && dates->has_dots && dates->orders & 1U << LOG_DAY_FIRST)
        dates->order = LOG_DAY_FIRST;
    if (!dates->order)
        return log_fail(table, table->header_line, err,
                        "dates such as '%s' can be read in more than one order; give --date-order dmy, mdy or ymd",
                        dates->example);
    if (log_dates_are_ambiguous(dates))
        log_note(table, 0, "read '%s' as %s; if not, give --date-order", dates->example, order_names[dates->order]);
    return true;
}

/* NAN if it is no date. */
static double seconds_of(const struct log_dates *dates, const struct log_time *time, bool *is_local)
{
    *is_local = !time->has_zone;
    if (time->has_date) {
        enum log_date_order order = dates->order ? dates->order : LOG_YEAR_FIRST;
        bool fits = time->date.orders & 1U << order;
        return fits ? (double)log_date_days(&time->date, order) * LOG_DAY_S + time->value : NAN;
    }
    if (time->has_clock)
        return NAN;
    if (may_be_serial(dates->day, time->value))
        return (time->value - SERIAL_OF_1970) * LOG_DAY_S;
    const char *unit = log_epoch_unit(time->value);
    *is_local = false;
    return unit ? time->value * log_unit_find(LOG_TIME, unit)->scale : NAN;
}

static bool fail_cell(const struct log_dates *dates, const struct log_column *column, const char *wanted,
                      struct error *err)
{
    const struct log_table *table = dates->table;
    return log_fail(table, table->line.number, err, "'%.40s' under '%s' is not %s", log_table_cell(table, column),
                    column->name, wanted);
}

bool log_dates_read(const struct log_dates *dates, double *time_s, bool *is_local, struct error *err)
{
    struct log_time day, hour;
    if (!parse(dates, dates->day, &day) || isnan(*time_s = seconds_of(dates, &day, is_local)))
        return fail_cell(dates, dates->day, "a date like the others", err);
    if (dates->hour) {
        if (!parse(dates, dates->hour, &hour) || hour.has_date || (!hour.has_clock && fabs(hour.value - 0.5) > 0.5))
            return fail_cell(dates, dates->hour, "a time of day", err);
        /* Beside a date, 08:02 is hours and minutes. */
        bool is_in_minutes =
            hour.is_partial && !hour.has_zone && !strpbrk(log_table_cell(dates->table, dates->hour), "mM");
        *time_s += hour.value * (!hour.has_clock ? LOG_DAY_S : is_in_minutes ? LOG_MINUTE_S : 1);
        *is_local = !hour.has_zone;
    }
    if (*is_local && strcasestr((dates->hour ? dates->hour : dates->day)->name, "utc"))
        *is_local = false;
    return true;
}

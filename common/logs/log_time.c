#include "common/logs/log_time.h"

#include "common/logs/log_number.h"
#include "common/logs/log_units.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>

enum {
    FIELD_DIGITS_MAX = 9,
    MONTHS = 12,
    DAYS_BEFORE_1970 = 719469,
    GUESSED_DAYS_MAX = 7,
};

/* Where the year, the month and the day stand in each order. */
static const struct {
    int year, month, day;
} places[] = {[LOG_DAY_FIRST] = {2, 1, 0}, [LOG_MONTH_FIRST] = {2, 0, 1}, [LOG_YEAR_FIRST] = {0, 1, 2}};

/* Each take_ function moves `*in` past what it recognises. */

static bool take(const char **in, const char *word)
{
    size_t length = 0;
    for (; word[length]; length++) {
        if (tolower((unsigned char)(*in)[length]) != (unsigned char)word[length])
            return false;
    }
    *in += length;
    return true;
}

static void take_any(const char **in, const char *characters)
{
    while (**in && strchr(characters, **in))
        ++*in;
}

/* Returns how many digits there were. */
static int take_digits(const char **in, int *value)
{
    int count = 0;
    for (*value = 0; count < FIELD_DIGITS_MAX && isdigit((unsigned char)**in); count++)
        *value = *value * 10 + *(*in)++ - '0';
    return count;
}

static double take_fraction(const char **in)
{
    if ((**in != '.' && **in != ',') || !isdigit((unsigned char)(*in)[1]))
        return 0;
    double digits = 0, scale = 1;
    for (++*in; isdigit((unsigned char)**in); ++*in) {
        if (scale < 1e15) {
            digits = digits * 10 + (**in - '0');
            scale *= 10;
        }
    }
    return digits / scale;
}

/* `names` holds three letters of each word. Returns the word's place from 1, or 0. */
static int take_name(const char **in, const char *names)
{
    for (int i = 0; isalpha((unsigned char)**in) && names[3 * i]; i++) {
        if (strncasecmp(*in, names + 3 * i, 3) == 0) {
            while (isalpha((unsigned char)**in))
                ++*in;
            return i + 1;
        }
    }
    return 0;
}

long log_date_days(const struct log_date *date, enum log_date_order order)
{
    long year = date->parts[places[order].year], month = date->parts[places[order].month];
    if (year < 100)
        year += year < 69 ? 2000 : 1900;
    /* With the year starting in March, the leap day comes last and the months' lengths follow a line. */
    if (month <= 2) {
        year--;
        month += MONTHS;
    }
    return 365 * year + year / 4 - year / 100 + year / 400 + (153 * (month - 3) + 2) / 5 +
           date->parts[places[order].day] - DAYS_BEFORE_1970;
}

bool log_calendar_move(struct log_calendar *calendar, const struct log_date *date)
{
    unsigned orders = calendar->orders & date->orders;
    if (!orders)
        return false;
    if (calendar->date.orders && memcmp(calendar->date.parts, date->parts, sizeof date->parts) != 0) {
        long shortest = LONG_MAX, any = 0;
        int choices = 0;
        for (enum log_date_order order = LOG_DAY_FIRST; order <= LOG_YEAR_FIRST; order++) {
            if (!(orders & 1U << order))
                continue;
            any = log_date_days(date, order) - log_date_days(&calendar->date, order);
            choices += any > 0 && any != shortest;
            if (any > 0 && any < shortest)
                shortest = any;
        }
        if (choices > 1 && shortest > GUESSED_DAYS_MAX)
            return false;
        calendar->guessed_order |= choices > 1;
        calendar->days += choices ? shortest : any;
    }
    calendar->orders = orders;
    calendar->date = *date;
    return true;
}

static void find_orders(struct log_date *date, int named_month_at)
{
    static const int max_days[MONTHS] = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    for (int order = LOG_DAY_FIRST; order <= LOG_YEAR_FIRST; order++) {
        int month = date->parts[places[order].month], day = date->parts[places[order].day];
        if (month >= 1 && month <= MONTHS && day >= 1 && day <= max_days[month - 1] &&
            date->parts[places[order].year] <= 9999 && (named_month_at < 0 || named_month_at == places[order].month))
            date->orders |= 1U << order;
    }
}

static bool take_date(const char **start, struct log_date *date)
{
    static const char *const chinese_marks[] = {"\u5E74", "\u6708", "\u65E5"};
    const char *in = *start;
    if (take_name(&in, "montuewedthufrisatsun"))
        take_any(&in, "., ");
    int named_month_at = -1;
    for (int i = 0; i < 3; i++) {
        if (i > 0)
            take_any(&in, "-/., ");
        int *part = &date->parts[i];
        int digits = take_digits(&in, part);
        if (i == 0 && digits == 8 && (*in == 'T' || *in == ' ')) {
            *date = (struct log_date){{*part / 10000, *part / 100 % 100, *part % 100}, 0};
            break;
        }
        if (digits == 0) {
            *part = take_name(&in, "janfebmaraprmayjunjulaugsepoctnovdec");
            named_month_at = i;
        }
        if ((digits == 0 && *part == 0) || *in == ':')
            return false;
        take(&in, chinese_marks[i]);
    }
    find_orders(date, named_month_at);
    if (date->orders)
        *start = in;
    return date->orders != 0;
}

/* The days before a clock: "2d ", "2 days, ", .NET's "2." and "2-". */
static int take_days(const char **start)
{
    const char *in = *start;
    int days;
    if (!take_digits(&in, &days))
        return 0;
    take_any(&in, " ");
    if (!take(&in, "days") && !take(&in, "day") && !take(&in, "d") && !take(&in, ".") && !take(&in, "-"))
        return 0;
    take_any(&in, ", ");
    *start = in;
    return days;
}

/* Returns the hours to add for AM or PM, or 0 and leaves `*found` alone. */
static int take_half_day(const char **in, int hour, bool *found)
{
    take_any(in, " ");
    bool is_afternoon = take(in, "pm") || take(in, "p.m.") || take(in, "\u4E0B\u5348");
    if (!is_afternoon && !take(in, "am") && !take(in, "a.m.") && !take(in, "\u4E0A\u5348"))
        return 0;
    *found = true;
    return hour % 12 + (is_afternoon ? 12 : 0) - hour;
}

static double take_zone_s(const char **in)
{
    take_any(in, " ");
    (void)(take(in, "z") || take(in, "utc") || take(in, "gmt"));
    if ((**in != '+' && **in != '-') || !isdigit((unsigned char)(*in)[1]))
        return 0;
    double sign = *(*in)++ == '-' ? -1 : 1;
    int hours, minutes = 0;
    if (take_digits(in, &hours) > 2) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take(in, ":")) {
        take_digits(in, &minutes);
    }
    return sign * (hours * LOG_HOUR_S + minutes * LOG_MINUTE_S);
}

static bool parse_clock(const char *in, struct log_time *time)
{
    double days = time->has_date ? 0 : take_days(&in);
    int parts[4] = {0}, count = 0, digits;
    do {
        digits = take_digits(&in, &parts[count++]);
    } while (digits > 0 && count < 4 && take(&in, ":"));
    if (count == 1 && digits == 6 && time->has_date) {
        memcpy(parts, (int[]){parts[0] / 10000, parts[0] / 100 % 100, parts[0] % 100}, 3 * sizeof(int));
        count = 3;
    }
    if (digits == 0 || count < 2)
        return false;

    double fraction = take_fraction(&in);
    if (count == 4 && digits == 3) {
        fraction = parts[3] / 1000.0;
    } else if (count == 4) {
        days = parts[0];
        memmove(parts, parts + 1, 3 * sizeof(int));
    }
    bool is_of_day = time->has_date;
    double hours = parts[0] + take_half_day(&in, parts[0], &is_of_day);
    time->is_partial = count == 2;
    if (time->is_partial && !is_of_day)
        time->value = parts[0] * LOG_MINUTE_S + parts[1] + fraction;
    else
        time->value = days * LOG_DAY_S + hours * LOG_HOUR_S + parts[1] * LOG_MINUTE_S + parts[2] + fraction;
    time->has_zone = in[strspn(in, " ")] != '\0';
    time->value -= take_zone_s(&in);
    time->has_clock = true;
    return !*in && parts[1] <= 60 && parts[2] <= 60;
}

/* Amounts that each have a unit: "1h 2m 3.5s", "90 min", and ISO 8601's "PT1H2M3S". */
static bool parse_amounts(const char *in, enum log_decimal decimal, struct log_time *time)
{
    (void)(take(&in, "pt") || take(&in, "p"));
    *time = (struct log_time){.has_clock = true};
    do {
        struct log_number number;
        if (!log_number_parse(in, decimal, &number))
            return false;
        char word[LOG_UNIT_SIZE] = "";
        in = number.rest;
        for (size_t i = 0; i + 1 < sizeof word && isalpha((unsigned char)*in) && *in != 'T'; i++)
            word[i] = *in++;
        const struct log_unit *unit = log_unit_find(LOG_TIME, word);
        if (!unit)
            return false;
        time->value += number.value * unit->scale;
        take_any(&in, "T ");
    } while (*in);
    return true;
}

bool log_time_parse(const char *cell, enum log_decimal decimal, struct log_time *time)
{
    *time = (struct log_time){0};
    struct log_number number;
    if (log_number_parse(cell, decimal, &number) && !*number.rest) {
        time->value = number.value;
        return true;
    }
    const char *in = cell;
    time->has_date = take_date(&in, &time->date);
    if (!time->has_date)
        return parse_clock(in, time) || parse_amounts(cell, decimal, time);
    take_any(&in, "Tt_,. ");
    return !*in || parse_clock(in, time);
}

#include "common/logs/log_clock.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define TIME_MAX_S 1e11
#define JITTER_S 2.0     /* how far a logger's clock may step back without being an error */
#define WALL_SLACK_S 3.0 /* how far a cycler's wall clock strays from its own count */
#define VOTE_SPAN_S 4.0  /* of the wall clock, before its rounding cannot hide a unit */
#define SUMMER_FALL_MIN_S (50 * LOG_MINUTE_S)

static const char *const voted_units[LOG_CLOCK_UNITS] = {"s", "ms", "min", "h", "d"};

void log_clock_init(struct log_clock *clock, struct log_table *table)
{
    struct log_column *time = log_header_time(&table->header), *dates = log_header_best(&table->header, LOG_DATE);
    enum log_date_order order = table->options.date_order;
    struct log_calendar calendar = {.orders = order ? 1U << order : UINT_MAX};
    *clock = (struct log_clock){
        .table = table,
        .time = time,
        .dates = dates == time ? NULL : dates,
        .step = log_header_best(&table->header, LOG_STEP),
        .calendar = calendar,
        .wall_calendar = calendar,
        .wall_s = NAN,
        .summer_ended_s = -INFINITY,
    };
}

const char *log_epoch_unit(double value)
{
    static const char *const names[] = {"s", "ms", "us", "ns"};
    for (size_t i = 0; i < COUNT_OF(names); i++, value /= 1000) {
        if (value >= 1e9 && value < 4e9)
            return names[i];
    }
    return NULL;
}

bool log_is_serial(double value)
{
    return value >= 30000 && value < 70000;
}

static bool parse(const struct log_clock *clock, const struct log_column *column, struct log_time *time)
{
    return column && log_time_parse(log_table_cell(clock->table, column), clock->table->decimal, time);
}

/* NAN if there is none or it cannot be read. `slack_s` is how far it may be off. */
static double read_wall(struct log_clock *clock, double *slack_s)
{
    struct log_time wall;
    *slack_s = WALL_SLACK_S;
    if (!parse(clock, clock->dates, &wall))
        return NAN;
    if (wall.is_partial || !wall.has_clock)
        *slack_s += wall.has_date ? LOG_MINUTE_S : 0;
    if (wall.has_date && (wall.has_clock || clock->is_split))
        return log_calendar_move(&clock->wall_calendar, &wall.date)
                   ? (double)clock->wall_calendar.days * LOG_DAY_S + wall.value
                   : NAN;
    if (wall.has_date || wall.has_clock)
        return NAN;
    const char *unit = log_is_serial(wall.value) ? "d" : log_epoch_unit(wall.value);
    return unit ? wall.value * log_unit_find(LOG_TIME, unit)->scale : NAN;
}

static void survey_first_row(struct log_clock *clock, const struct log_time *time)
{
    struct log_time day;
    clock->is_bare = !time->has_clock && !time->has_date;
    clock->first_value = time->value;
    clock->has_only_days = true;
    clock->is_split = time->has_clock && !time->has_date && clock->time->heading.quantity == LOG_TIME &&
                      clock->time->heading.traits & (LOG_IS_VAGUE | LOG_OF_DAY) && parse(clock, clock->dates, &day) &&
                      !day.has_clock && (day.has_date || (log_is_serial(day.value) && day.value == floor(day.value)));
}

void log_clock_survey(struct log_clock *clock)
{
    struct log_time time;
    if (!parse(clock, clock->time, &time))
        return;
    if (clock->surveyed++ == 0)
        survey_first_row(clock, &time);
    clock->has_only_days &= time.has_date && !time.has_clock;
    if (time.has_date && clock->calendar.orders & time.date.orders)
        clock->calendar.orders &= time.date.orders;

    double slack_s, wall_s = read_wall(clock, &slack_s);
    double moved = time.value - clock->counted_s, wall_moved_s = wall_s - clock->wall_s;
    if (isnan(wall_s) || (moved >= 0 && wall_moved_s >= 0 && wall_moved_s < fmax(VOTE_SPAN_S, slack_s)))
        return;
    for (int i = 0; clock->is_bare && moved > 0 && i < LOG_CLOCK_UNITS; i++) {
        double ratio = moved * log_unit_find(LOG_TIME, voted_units[i])->scale / wall_moved_s;
        clock->votes[i] += ratio > 0.5 && ratio < 2;
    }
    clock->counted_s = time.value;
    clock->wall_s = wall_s;
}

/* The unit that best matches the wall clock, if it matches better than the present one; or NULL. */
static const struct log_unit *voted_unit(const struct log_clock *clock)
{
    int best = 0, for_present = 0;
    for (int i = 0; i < LOG_CLOCK_UNITS; i++) {
        if (clock->votes[i] > clock->votes[best])
            best = i;
        if (log_unit_find(LOG_TIME, voted_units[i]) == clock->time->unit)
            for_present = clock->votes[i];
    }
    return clock->votes[best] > 2 * for_present ? log_unit_find(LOG_TIME, voted_units[best]) : NULL;
}

static void settle_unit(struct log_clock *clock)
{
    const struct log_table *table = clock->table;
    struct log_column *time = clock->time;
    if (!clock->is_bare || *table->options.units[time->heading.quantity] || *table->options.units[LOG_TIME])
        return;
    /* Even a stated unit is checked: Digatron has written milliseconds under "Program Duration#s". */
    const struct log_unit *voted = table->header.maker->kind == LOG_FROM_US && time->unit ? NULL : voted_unit(clock);
    const char *epoch = log_epoch_unit(clock->first_value);
    if (voted) {
        if (time->unit || voted->scale != 1)
            log_note(table, 0, "took '%s' to be in %s, as '%s' bears out", time->name, voted->name, clock->dates->name);
        time->unit = voted;
    } else if (epoch && (!time->unit || clock->first_value * time->unit->scale > TIME_MAX_S)) {
        time->unit = log_unit_find(LOG_TIME, epoch);
        log_note(table, 0, "took '%s' to be in %s since 1970", time->name, epoch);
    } else if (!time->unit) {
        bool counts_days = time->heading.traits & LOG_MAY_BE_SERIAL && log_is_serial(clock->first_value);
        time->unit = log_unit_find(LOG_TIME, counts_days ? "d" : "s");
        log_note(table, 0, "took '%s' to be in %s; if not, give --unit time=UNIT", time->name, time->unit->name);
    }
}

/* Plain tables keep their own zero. Makers' counts, times of day and dates start from the first row. */
static bool keeps_origin(const struct log_clock *clock)
{
    enum log_maker_kind kind = clock->table->header.maker->kind;
    const struct log_heading *heading = &clock->time->heading;
    if (!clock->is_bare || heading->quantity != LOG_TIME || (kind != LOG_FROM_US && kind != LOG_FROM_UNKNOWN))
        return false;
    return !log_epoch_unit(clock->first_value) || (kind == LOG_FROM_US && *heading->unit_text);
}

bool log_clock_settle(struct log_clock *clock, struct error *err)
{
    const struct log_table *table = clock->table;
    if (clock->has_only_days)
        return log_fail(table, table->header_line, err,
                        "'%s' has days but no times; name the time of day with --column time=NAME", clock->time->name);
    if (*table->options.units[LOG_TIME])
        clock->time->unit = log_unit_find(LOG_TIME, table->options.units[LOG_TIME]);
    settle_unit(clock);
    clock->keeps_origin = keeps_origin(clock);
    clock->wall_calendar = (struct log_calendar){.orders = clock->wall_calendar.orders};
    return true;
}

/* What the columns say in one row. */
struct moment {
    struct log_time time;
    double counted_s, wall_s, slack_s;
    bool starts_step;
};

static bool fail_date(const struct log_clock *clock, const struct log_column *column, struct error *err)
{
    const struct log_table *table = clock->table;
    return log_fail(table, table->line.number, err,
                    "the date '%.40s' is ambiguous or does not fit those before; give --date-order dmy, mdy or ymd",
                    log_table_cell(table, column));
}

static bool read_moment(struct log_clock *clock, struct moment *now, struct error *err)
{
    const struct log_table *table = clock->table;
    const char *cell = log_table_cell(table, clock->time);
    struct log_time *time = &now->time;
    if (!parse(clock, clock->time, time))
        return log_fail(table, table->line.number, err, "'%.40s' under '%s' is not a time", cell, clock->time->name);
    double scale = clock->time->unit ? clock->time->unit->scale : 1;
    now->counted_s = time->has_clock || time->has_date ? time->value : time->value * scale;
    /* 08:02 is hours and minutes only if a date or a unit says so. */
    bool is_ambiguous = time->is_partial && !time->has_date && !strpbrk(cell, ".,mM");
    if (is_ambiguous && (clock->is_split || scale > 1))
        now->counted_s *= LOG_MINUTE_S;
    else if (is_ambiguous && !clock->started && !clock->time->unit)
        log_note(table, table->line.number, "took '%s' for minutes and seconds; if not, give --unit time=h", cell);
    if (time->has_date && !log_calendar_move(&clock->calendar, &time->date))
        return fail_date(clock, clock->time, err);
    now->counted_s += (double)clock->calendar.days * LOG_DAY_S;

    now->wall_s = read_wall(clock, &now->slack_s);
    if (clock->is_split && isnan(now->wall_s))
        return fail_date(clock, clock->dates, err);
    if (clock->is_split) {
        now->counted_s += now->wall_s;
        now->wall_s = NAN;
    }
    const char *step = log_table_cell(table, clock->step);
    now->starts_step =
        table->follows_step || (*step && strncmp(step, clock->step_text, sizeof clock->step_text - 1) != 0);
    return fabs(now->counted_s) < TIME_MAX_S ||
           log_fail(table, table->line.number, err, "the time '%.40s' is beyond %g s", cell, TIME_MAX_S);
}

/* How long since the row before, given that the count began again from zero. Only the wall clock can show a pause. */
static double since_restart_s(const struct log_clock *clock, const struct moment *now)
{
    double wall_moved_s = now->wall_s - clock->wall_s;
    return fmax(0, fabs(wall_moved_s - now->counted_s) > now->slack_s && wall_moved_s >= 0 ? wall_moved_s
                                                                                           : now->counted_s);
}

/* For a count that fell because a clock wrapped, how much later this row is than the one before; else NAN. */
static double since_wrap_s(struct log_clock *clock, const struct moment *now, bool is_wall)
{
    const struct log_heading *heading = &clock->time->heading;
    double fall_s = clock->counted_s - now->counted_s;
    bool looks_of_day =
        now->time.has_clock && !now->starts_step && (heading->traits & LOG_IS_VAGUE || heading->quantity == LOG_DATE);
    bool is_of_day = !is_wall && (heading->traits & LOG_OF_DAY || looks_of_day);
    if (is_of_day && fall_s > LOG_DAY_S / 2 && fall_s <= LOG_DAY_S)
        return LOG_DAY_S - fall_s;
    if (fall_s > LOG_HOUR_S)
        return NAN;
    /* A spreadsheet saves a clock with fractions as minutes and seconds alone. */
    if (!is_wall && now->time.is_partial && fall_s > LOG_HOUR_S / 2)
        return LOG_HOUR_S - fall_s;
    if ((is_wall || is_of_day) && fall_s > SUMMER_FALL_MIN_S &&
        clock->time_s > clock->summer_ended_s + 300 * LOG_DAY_S) {
        clock->summer_ended_s = clock->time_s;
        log_tally_add(&clock->summer_times, clock->table);
        return LOG_HOUR_S - fall_s;
    }
    return NAN;
}

/* Whether a count that should run on has begun again, as when a test is resumed or two files are joined. */
static bool has_restarted(const struct log_clock *clock, const struct moment *now)
{
    const struct log_table *table = clock->table;
    unsigned traits = clock->time->heading.traits;
    double fall_s = clock->counted_s - now->counted_s, wall_moved_s = now->wall_s - clock->wall_s;
    if (traits & LOG_OF_DAY || now->counted_s > fall_s || wall_moved_s < -now->slack_s)
        return false;
    if (table->follows_header || table->header.maker->kind == LOG_FROM_US)
        return table->follows_header;
    return now->starts_step || (traits & LOG_IS_VAGUE && now->counted_s == 0) ||
           (wall_moved_s >= 0 && fall_s > JITTER_S);
}

/* How much later this row is than the one before, if the difference of their counts does not say; else NAN. */
static double since_break_s(struct log_clock *clock, const struct moment *now)
{
    const struct log_heading *heading = &clock->time->heading;
    double fall_s = clock->counted_s - now->counted_s;
    bool is_wall = now->time.has_date || clock->is_split;
    if (heading->quantity == LOG_STEP_TIME && !is_wall) {
        /* After a short step the next one's first count can be higher. A mere "Time" may not be the step's at all. */
        bool is_new = now->starts_step ? fall_s > 0 || !(heading->traits & LOG_IS_VAGUE)
                                       : fall_s > 0 && fall_s >= fmin(now->counted_s, JITTER_S);
        return is_new ? since_restart_s(clock, now) : NAN;
    }
    if (fall_s <= 0)
        return NAN;
    double wrapped_s = since_wrap_s(clock, now, is_wall);
    if (!isnan(wrapped_s) || is_wall || !has_restarted(clock, now))
        return wrapped_s;
    log_tally_add(&clock->restarts, clock->table);
    return since_restart_s(clock, now);
}

static bool set_offset(struct log_clock *clock, const struct moment *now, struct error *err)
{
    const struct log_table *table = clock->table;
    bool fell = now->counted_s < clock->counted_s;
    double moved_s = since_break_s(clock, now);
    if (!isnan(moved_s))
        clock->offset_s = clock->time_s + moved_s - now->counted_s;
    if (!fell || !isnan(moved_s))
        return true;

    enum log_maker_kind kind = table->header.maker->kind;
    double behind_s = clock->time_s - (now->counted_s + clock->offset_s);
    if (behind_s > JITTER_S || (clock->is_bare && (kind == LOG_FROM_US || kind == LOG_FROM_UNKNOWN)))
        return log_fail(table, table->line.number, err,
                        "the time goes back by %g s, to '%.40s'; sort the rows oldest first, or split the file here",
                        behind_s, log_table_cell(table, clock->time));
    log_tally_add(&clock->holds, table);
    return true;
}

bool log_clock_read(struct log_clock *clock, double *time_s, struct error *err)
{
    struct moment now;
    if (!read_moment(clock, &now, err) || (clock->started && !set_offset(clock, &now, err)))
        return false;
    if (!clock->started) {
        clock->offset_s = clock->keeps_origin ? 0 : -now.counted_s;
        clock->time_s = -INFINITY;
    }
    clock->started = true;
    clock->counted_s = now.counted_s;
    clock->wall_s = now.wall_s;
    clock->time_s = fmax(clock->time_s, now.counted_s + clock->offset_s);
    if (now.starts_step)
        STRING_COPY(clock->step_text, log_table_cell(clock->table, clock->step));
    *time_s = clock->time_s;
    return true;
}

void log_clock_report(const struct log_clock *clock)
{
    const struct log_table *table = clock->table;
    log_tally_note(&clock->restarts, table, "the time starts again; counted on from the row before");
    log_tally_note(&clock->holds, table, "the time steps back a little; held it until it caught up");
    log_tally_note(&clock->summer_times, table, "the time goes back an hour; took that for the end of summer time");
    if (clock->calendar.guessed_order || (clock->is_split && clock->wall_calendar.guessed_order))
        log_note(table, 0, "read dates in the order that keeps them closest together; if not, give --date-order");
}

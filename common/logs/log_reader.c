/* Opening a log reads its first rows three times, as each guess depends on the one before: the decimal mark, then the
 * columns and their units, then the sign of current. After that it is read once, row by row. */
#include "common/logs/log_reader.h"

#include "common/base/memory.h"
#include "common/logs/log_clock.h"
#include "common/logs/log_dates.h"
#include "common/logs/log_number.h"
#include "common/logs/log_readings.h"
#include "common/logs/log_sign.h"

#include <math.h>
#include <stdlib.h>

enum {
    SURVEY_ROWS_MIN = 2000,
    SURVEY_ROWS_MAX = 100000, /* for as long as a guess is still open */
    SURVEY_BYTES_MAX = 64 << 20,
    DATE_SURVEY_BYTES_MAX = 200 << 20, /* a large fleet's rows of one day run to millions */
    SIGN_SURVEY_VEHICLES = 1 << 14,
};

struct log_reader {
    struct log_table table;
    struct log_readings readings;
    struct log_clock clock;
    struct log_dates dates;
    struct log_sign_rule sign;
    const struct log_column *state;
    struct log_tally bad_rows;
    bool has_origin, is_origin_local;
    double origin_s; /* the date of a cycler's zero */
    bool has_ended;
};

struct survey {
    struct log_table *table;
    size_t rows;
    bool has_failed;
    struct error failure;
};

static struct survey survey_start(struct log_table *table)
{
    log_table_rewind(table);
    return (struct survey){.table = table};
}

/* Skips bad rows. They are reported in the final pass. */
static bool survey_next(struct survey *survey, bool is_open)
{
    struct log_table *table = survey->table;
    if (survey->rows >= (is_open ? SURVEY_ROWS_MAX : SURVEY_ROWS_MIN))
        return false;
    enum log_result result;
    while ((result = log_table_next(table, &survey->failure)) == LOG_ROW) {
        struct error later;
        if (log_table_check_row(table, survey->has_failed ? &later : &survey->failure)) {
            survey->rows++;
            return survey->rows == 1 || table->line.bytes_before < SURVEY_BYTES_MAX;
        }
        survey->has_failed = true;
    }
    survey->has_failed |= result == LOG_FAILED;
    return false;
}

static bool settle_decimal(struct log_table *table, struct error *err)
{
    size_t shown[LOG_DECIMAL_COMMA + 1] = {0}, ambiguous_comma_line = 0;
    bool has_ambiguous_point = false;
    struct survey survey = survey_start(table);
    while (survey_next(&survey, shown[LOG_DECIMAL_POINT] + shown[LOG_DECIMAL_COMMA] == 0)) {
        for (int i = 0; i < table->header.count; i++) {
            struct log_number number;
            if (log_is_id(table->header.columns[i].heading.quantity) ||
                !log_number_parse(log_table_cell(table, &table->header.columns[i]), LOG_DECIMAL_GUESS, &number) ||
                *number.rest == ':')
                continue;
            shown[number.shows]++;
            has_ambiguous_point |= number.ambiguous_mark == '.';
            if (number.ambiguous_mark == ',' && !ambiguous_comma_line)
                ambiguous_comma_line = table->line.number;
        }
    }
    if (survey.rows == 0 && survey.has_failed)
        *err = survey.failure;
    else if (survey.rows == 0)
        log_fail(table, table->header_line, err, "no rows of readings follow the header");
    if (survey.rows == 0 || table->decimal)
        return survey.rows > 0;

    bool is_shown = shown[LOG_DECIMAL_POINT] + shown[LOG_DECIMAL_COMMA] > 0;
    bool is_comma = is_shown ? shown[LOG_DECIMAL_COMMA] > shown[LOG_DECIMAL_POINT] : ambiguous_comma_line > 0;
    if (!is_shown && is_comma && (table->separator != ';' || has_ambiguous_point))
        return log_fail(table, ambiguous_comma_line, err,
                        "a comma before three digits may mark decimals or thousands; give --decimal comma or point");
    table->decimal = is_comma ? LOG_DECIMAL_COMMA : LOG_DECIMAL_POINT;
    return true;
}

/* Whether a column that would be needed has yet to show a number, or any other that a maker may have left dead. */
static bool awaits_numbers(const struct log_table *table, const struct log_column_survey *surveys)
{
    for (int i = 0; i < table->header.count; i++) {
        enum log_quantity quantity = table->header.columns[i].heading.quantity;
        if (log_is_id(quantity))
            continue;
        bool may_be_dead = table->options.history ? quantity >= LOG_CURRENT
                                                  : table->header.maker->kind != LOG_FROM_US && quantity > LOG_VOLTAGE;
        if (may_be_dead ? surveys[i].nonzero == 0 : log_is_needed(&table->options, quantity) && !surveys[i].numbers)
            return true;
    }
    return false;
}

static bool settle_columns(struct log_reader *reader, struct error *err)
{
    struct log_table *table = &reader->table;
    struct log_column_survey surveys[LOG_COLUMNS_MAX] = {0};
    log_readings_assign_units(table);
    log_clock_init(&reader->clock, table);
    struct survey survey = survey_start(table);
    while (survey_next(&survey, awaits_numbers(table, surveys))) {
        log_readings_survey(table, surveys);
        log_clock_survey(&reader->clock);
    }
    reader->state = log_header_best(&table->header, LOG_STATE);
    return log_readings_settle(&reader->readings, table, surveys, survey.rows, err);
}

static enum log_state state_of_row(const struct log_reader *reader)
{
    return reader->state ? log_state_of(log_table_cell(&reader->table, reader->state)) : reader->table.step_state;
}

static bool settle_dates(struct log_reader *reader, struct error *err)
{
    struct log_table *table = &reader->table;
    struct error later;
    log_dates_init(&reader->dates, table);
    log_table_rewind(table);
    for (size_t rows = 0; log_table_next(table, &later) == LOG_ROW; rows++) {
        log_dates_survey(&reader->dates);
        if (rows >= SURVEY_ROWS_MIN &&
            (!log_dates_are_ambiguous(&reader->dates) || table->line.bytes_before > DATE_SURVEY_BYTES_MAX))
            break;
    }
    return log_dates_settle(&reader->dates, err);
}

/* A vehicle's last reading, for a log in which vehicles take turns. */
struct last_reading {
    uint64_t name_hash;
    double current_a, voltage_v;
};

static void observe_among(struct log_sign_evidence *evidence, struct last_reading *lasts, const struct log_row *row,
                          enum log_state state)
{
    uint64_t hash = 1;
    for (const char *c = *row->vehicle_id ? row->vehicle_id : row->device_id; *c; c++)
        hash = hash * 131 + (unsigned char)*c;
    struct last_reading *last = &lasts[hash % SIGN_SURVEY_VEHICLES];
    evidence->has_last = last->name_hash == hash;
    evidence->last_a = last->current_a;
    evidence->last_v = last->voltage_v;
    log_sign_observe(evidence, row->reading.current_a, row->reading.voltage_v, state);
    if (evidence->has_last)
        *last = (struct last_reading){hash, evidence->last_a, evidence->last_v};
}

static bool settle_sign(struct log_reader *reader, struct error *err)
{
    struct log_table *table = &reader->table;
    struct log_readings readings = reader->readings;
    if (table->options.history && !readings.of[LOG_CURRENT])
        return true;
    struct log_sign_evidence evidence = {0};
    AUTO_FREE struct last_reading *lasts = memory_new(SIGN_SURVEY_VEHICLES, sizeof *lasts);
    bool is_open = !table->options.sign && (table->header.maker->kind != LOG_FROM_US || reader->state);
    struct survey survey = survey_start(table);
    while (survey_next(&survey, is_open)) {
        struct log_row row;
        if (log_readings_read(&readings, &row, &survey.failure))
            observe_among(&evidence, lasts, &row, state_of_row(reader));
    }
    return log_sign_decide(&evidence, table, &reader->sign, err);
}

static void note_columns(const struct log_reader *reader)
{
    const struct log_table *table = &reader->table;
    AUTO_TEXT struct text list = {0};
    text_printf(&list, "time from '%s'", (reader->dates.day ? reader->dates.day : reader->clock.time)->name);
    if (reader->dates.hour)
        text_printf(&list, " and '%s'", reader->dates.hour->name);
    bool is_plain = table->header.maker->kind == LOG_FROM_US && !table->options.history;
    for (enum log_quantity quantity = LOG_CURRENT; quantity <= LOG_PACK; quantity++) {
        const struct log_column *column = reader->readings.of[quantity];
        if (!column)
            continue;
        const struct log_unit *unit = column->unit ? column->unit : log_unit_usual(quantity);
        text_printf(&list, ", %s from '%s'%s%s", log_quantity_names[quantity], column->name, *unit->name ? " in " : "",
                    unit->name);
        is_plain &= *column->heading.unit_text || quantity == LOG_REF || quantity == LOG_LAT || quantity == LOG_LON;
    }
    if (!is_plain)
        log_note(table, table->header_line, "a log from %s: %s%s", table->header.maker->name, text_string(&list),
                 table->decimal == LOG_DECIMAL_COMMA ? "; decimal commas" : "");
}

/* A cycler's own count is finer than its wall clock, which then only dates the first row. */
static bool counts_time(const struct log_reader *reader)
{
    const struct log_table *table = &reader->table;
    return !reader->dates.day ||
           (table->header.maker->kind == LOG_FROM_CYCLER && reader->dates.day != reader->clock.time &&
            !reader->dates.hour && !reader->readings.of[LOG_VEHICLE] && !reader->readings.of[LOG_DEVICE]);
}

static bool prepare(struct log_reader *reader, const char *path, const struct log_options *options, struct error *err)
{
    struct log_table *table = &reader->table;
    if (!log_table_open(table, path, options, err) || !settle_decimal(table, err) || !settle_columns(reader, err))
        return false;
    if (options->history && !settle_dates(reader, err))
        return false;
    note_columns(reader);
    if ((counts_time(reader) && !log_clock_settle(&reader->clock, err)) || !settle_sign(reader, err))
        return false;
    log_table_rewind(table);
    log_lines_commit(table->lines);
    return true;
}

struct log_reader *log_reader_open(const char *path, const struct log_options *options, struct error *err)
{
    static const struct log_options guess_all;
    struct log_reader *reader = memory_new(1, sizeof *reader);
    if (prepare(reader, path, options ? options : &guess_all, err))
        return reader;
    log_reader_close(reader);
    return NULL;
}

static bool read_time(struct log_reader *reader, struct log_row *row, struct error *err)
{
    row->is_local_time = false;
    if (!counts_time(reader))
        return log_dates_read(&reader->dates, &row->time_s, &row->is_local_time, err);
    if (!log_clock_read(&reader->clock, &row->time_s, err))
        return false;
    if (reader->dates.day && !reader->has_origin) {
        if (!log_dates_read(&reader->dates, &reader->origin_s, &reader->is_origin_local, err))
            return false;
        reader->origin_s -= row->time_s;
        reader->has_origin = true;
    }
    if (reader->has_origin)
        row->time_s += reader->origin_s;
    row->is_local_time = reader->is_origin_local;
    return true;
}

static bool read_row(struct log_reader *reader, struct log_row *row, struct error *err)
{
    if (!log_table_check_row(&reader->table, err) || !log_readings_read(&reader->readings, row, err) ||
        !read_time(reader, row, err))
        return false;
    row->reading.current_a = (float)log_sign_apply(&reader->sign, row->reading.current_a, state_of_row(reader));
    return true;
}

static void report(const struct log_reader *reader)
{
    const struct log_table *table = &reader->table;
    log_clock_report(&reader->clock);
    log_tally_note(&reader->readings.missing, table, "a reading is missing");
    log_tally_note(&reader->readings.impossible, table, "took an impossible value for a missing one");
    log_tally_note(&reader->readings.unreadable, table, "left out a value that is not a number");
    log_tally_note(&table->text_lines, table, "left out a line that is not a row of readings");
    log_tally_note(&reader->bad_rows, table, "left out a row that cannot be read");
    if (table->cut_line)
        log_note(table, table->cut_line, "left out the last line, which is cut short");
}

enum log_result log_reader_next(struct log_reader *reader, struct log_row *row, struct error *err)
{
    struct log_table *table = &reader->table;
    enum log_result result;
    while ((result = log_table_next(table, err)) == LOG_ROW && !read_row(reader, row, err)) {
        if (!table->options.skip_bad_rows) {
            struct error cause = *err;
            error_write(err, "%s (--skip-bad-rows leaves such rows out)", cause.message);
            return LOG_FAILED;
        }
        const struct log_listener *listener = &table->options.listener;
        if (listener->on_bad_row)
            listener->on_bad_row(listener->context, err->message);
        else
            log_tally_add(&reader->bad_rows, table);
    }
    if (result == LOG_END && !reader->has_ended) {
        reader->has_ended = true;
        report(reader);
    }
    return result;
}

int log_reader_bank_count(const struct log_reader *reader)
{
    return reader->readings.bank_count;
}

bool log_reader_has(const struct log_reader *reader, enum log_quantity quantity)
{
    return reader->readings.of[quantity] != NULL;
}

bool log_reader_is_dated(const struct log_reader *reader)
{
    return reader->dates.day != NULL;
}

off_t log_reader_offset(const struct log_reader *reader)
{
    return log_lines_offset(reader->table.lines);
}

void log_reader_close(struct log_reader *reader)
{
    if (reader)
        log_table_close(&reader->table);
    free(reader);
}

struct pack_reading log_row_reading(const struct log_row *row, int series)
{
    struct pack_reading reading = row->reading;
    if (series == 1 && isnan(reading.bank_v[0]))
        reading.bank_v[0] = reading.voltage_v;
    /* A log's one probe is put on the first bank. The others have none, and none is made up for them. */
    if (spread_of(reading.bank_temp_c, series).known == 0)
        reading.bank_temp_c[0] = row->temp_c;
    return reading;
}

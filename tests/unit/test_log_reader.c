#include "common/base/random.h"
#include "common/logs/log_number.h"
#include "common/logs/log_reader.h"
#include "common/logs/log_time.h"
#include "tests/unit/unit.h"

#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define PICK(random, array) ((array)[random_below(random, COUNT_OF(array))])

enum {
    ROWS_MAX = 900
};

static struct log_reader *open_text(const struct text *log, struct error *err)
{
    int file = memfd_create("log", 0);
    assert_int_equal(write(file, text_string(log), log->length), log->length);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    struct log_reader *reader = log_reader_open(path, &(struct log_options){.quiet = true}, err);
    close(file);
    return reader;
}

TEST(numbers_read_as_strtod_reads_them)
{
    struct random random = {1};
    for (int round = 0; round < 20000; round++) {
        char cell[64];
        double value = random_normal(&random) * pow(10, random_below(&random, 12) - 6);
        snprintf(cell, sizeof cell, round % 2 ? "%.*f" : "%.*E", random_below(&random, 9), value);
        struct log_number number;
        assert_true(log_number_parse(cell, LOG_DECIMAL_POINT, &number));
        assert_true(number.value == strtod(cell, NULL) && !*number.rest);
    }
}

TEST(only_an_ambiguous_number_depends_on_the_decimal_mark)
{
    static const struct {
        const char *cell;
        double with_point, with_comma;
    } cases[] = {
        {"1,234", 1234, 1.234},
        {"1.234", 1.234, 1234},
        {"0,234", 0.234, 0.234},
        {"1234,567", 1234.567, 1234.567},
        {"1.234,5", 1234.5, 1234.5},
        {"1,234.5", 1234.5, 1234.5},
        {"1 234,5", 1234.5, 1234.5},
        {"1'234", 1234, 1234},
        {"1,234,567", 1234567, 1234567},
        {"1,234E-1", 0.1234, 0.1234},
        {"(2.5)", -2.5, -2.5},
        {"2.5-", -2.5, -2.5},
        {".5", 0.5, 0.5},
    };
    struct log_number number;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(log_number_parse(cases[i].cell, LOG_DECIMAL_POINT, &number));
        assert_near(number.value, cases[i].with_point, 1e-12);
        assert_true(log_number_parse(cases[i].cell, LOG_DECIMAL_COMMA, &number));
        assert_near(number.value, cases[i].with_comma, 1e-12);
    }
    static const char *const bad[] = {"", "-", "1.2.3", "1,23,4", "1 23", "1e999", "(1", "x1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(log_number_parse(bad[i], LOG_DECIMAL_POINT, &number));
}

TEST(clocks_and_durations_read_in_seconds)
{
    static const struct {
        const char *cell;
        double seconds;
    } cases[] = {
        {"0d 01:48:7.16", 6487.16},
        {"40:43:34.313", 146614.313},
        {"1.02:03:04", 93784},
        {"2 days, 0:00:01", 172801},
        {"1:02:03:500", 3723.5},
        {"1:02:03:04", 93784},
        {"0:00:01,5", 1.5},
        {"47:47.7", 2867.7},
        {"12:00:05 AM", 5},
        {"12:30 pm", 45000},
        {"1h 2m 3.5s", 3723.5},
        {"PT1H2M", 3720},
        {"2020-05-16T08:00:00+05:30", 9000},
        {"20200516T080210Z", 28930},
        {"23-Nov-23 3:56:11 PM", 57371},
        {"Sat, May 16, 2020 08:02", 28920},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct log_time time;
        if (!log_time_parse(cases[i].cell, LOG_DECIMAL_POINT, &time))
            fail_msg("cannot read %s", cases[i].cell);
        assert_near(time.value, cases[i].seconds, 1e-9);
    }
}

/* One way to write a log. */
struct dialect {
    char separator;
    bool has_decimal_comma, quotes_all, has_units_row;
    const char *line_end, *time_format; /* with no format, time is in minutes */
    double per_ampere, per_volt;
    bool in_fahrenheit;
};

struct truth {
    time_t time_s;
    double current_a, voltage_v, temp_c;
};

static void add_cell(struct text *log, const struct dialect *dialect, const char *cell, bool is_last)
{
    text_printf(log, dialect->quotes_all || strchr(cell, dialect->separator) ? "\"%s\"" : "%s", cell);
    if (is_last)
        text_add(log, dialect->line_end);
    else
        text_add_bytes(log, &dialect->separator, 1);
}

static void add_value(struct text *log, const struct dialect *dialect, double value, bool is_last)
{
    char cell[32];
    snprintf(cell, sizeof cell, "%.5f", value);
    if (dialect->has_decimal_comma)
        *strchr(cell, '.') = ',';
    add_cell(log, dialect, cell, is_last);
}

static void add_header(struct text *log, const struct dialect *dialect)
{
    const char *names[] = {dialect->time_format ? "Timestamp" : "TIME", "Current", "voltage", "Temperature"};
    const char *units[] = {dialect->time_format ? "UTC" : "min", fabs(dialect->per_ampere) > 1 ? "mA" : "A",
                           dialect->per_volt > 1 ? "mV" : "V", dialect->in_fahrenheit ? "°F" : "°C"};
    for (int i = 0; i < 4; i++) {
        char cell[32];
        snprintf(cell, sizeof cell, "%s (%s)", names[i], units[i]);
        add_cell(log, dialect, dialect->has_units_row ? names[i] : cell, i == 3);
    }
    for (int i = 0; dialect->has_units_row && i < 4; i++)
        add_cell(log, dialect, units[i], i == 3);
}

static void add_row(struct text *log, const struct dialect *dialect, const struct truth *row, time_t start_s)
{
    if (dialect->time_format) {
        char cell[64];
        struct tm parts;
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
        strftime(cell, sizeof cell, dialect->time_format, gmtime_r(&row->time_s, &parts));
        add_cell(log, dialect, cell, false);
    } else {
        add_value(log, dialect, (double)(row->time_s - start_s) / 60, false);
    }
    add_value(log, dialect, row->current_a * dialect->per_ampere, false);
    add_value(log, dialect, row->voltage_v * dialect->per_volt, false);
    add_value(log, dialect, dialect->in_fahrenheit ? row->temp_c * 1.8 + 32 : row->temp_c, true);
}

static void encode(struct text *log, const char *encoding)
{
    static char encoded[1 << 20];
    char *in = log->data, *out = encoded;
    size_t room = sizeof encoded;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &in, &log->length, &out, &room), 0);
    iconv_close(converter);
    text_add_bytes(log, encoded, (size_t)(out - encoded));
}

/* Returns how many rows it wrote. */
static int write_random_log(struct random *random, struct text *log, struct truth *rows)
{
    static const char separators[] = {',', ';', '\t', '|'};
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    static const char *const formats[] = {NULL,
                                          "%Y-%m-%dT%H:%M:%SZ",
                                          "%d.%m.%Y %H:%M:%S",
                                          "%m/%d/%Y %I:%M:%S %p",
                                          "%d/%m/%y %H:%M:%S",
                                          "%d-%b-%y %T",
                                          "%B %d, %Y %T",
                                          "%T"};
    static const char *const encodings[] = {"UTF-8", "UTF-16", "UTF-16BE", "UTF-32", "CP1252"};
    static const double current_scales[] = {1, -1, 1000, -1000}, voltage_scales[] = {1, 1000};
    struct dialect dialect = {.separator = PICK(random, separators)};
    dialect.has_decimal_comma = random_below(random, 2);
    dialect.quotes_all = random_below(random, 2);
    dialect.has_units_row = random_below(random, 2);
    dialect.in_fahrenheit = random_below(random, 2);
    dialect.line_end = PICK(random, line_ends);
    dialect.time_format = PICK(random, formats);
    dialect.per_ampere = PICK(random, current_scales);
    dialect.per_volt = PICK(random, voltage_scales);

    for (int titles = random_below(random, 3); titles > 0; titles--)
        text_printf(log, "Log of time, current and voltage; 18\" leads%s%s", dialect.line_end, dialect.line_end);
    add_header(log, &dialect);
    int count = 20 + random_below(random, random_below(random, 8) ? 50 : ROWS_MAX - 20);
    time_t time_s = 1500000000 + random_below(random, 300000000);
    for (int i = 0; i < count; i++, time_s += random_below(random, 4) * 1000) {
        double current_a = random_between(random, -3, 10);
        rows[i] = (struct truth){time_s, current_a, 3.9 - 0.03 * current_a, random_between(random, -20, 50)};
        add_row(log, &dialect, &rows[i], rows[0].time_s);
        if (random_below(random, 40) == 0)
            text_add(log, dialect.line_end);
        if (random_below(random, 60) == 0)
            add_header(log, &dialect);
    }
    encode(log, PICK(random, encodings));
    return count;
}

TEST(a_log_reads_the_same_in_any_dialect)
{
    static struct truth rows[ROWS_MAX];
    for (uint64_t seed = 0; seed < 300; seed++) {
        AUTO_TEXT struct text log = {0};
        int count = write_random_log(&(struct random){seed}, &log, rows);
        struct error err = {0};
        struct log_reader *reader = open_text(&log, &err);
        struct log_row row = {0};
        for (int i = 0; i < count; i++) {
            if (!reader || log_reader_next(reader, &row, &err) != LOG_ROW)
                fail_msg("seed %d, row %d: %s", (int)seed, i, err.message);
            assert_near(row.time_s, rows[i].time_s - rows[0].time_s, 1e-3);
            assert_near(row.reading.current_a, rows[i].current_a, 1e-5);
            assert_near(row.reading.voltage_v, rows[i].voltage_v, 1e-5);
            assert_near(row.temp_c, rows[i].temp_c, 1e-4);
        }
        assert_int_equal(log_reader_next(reader, &row, &err), LOG_END);
        log_reader_close(reader);
    }
}

static void damage(struct random *random, struct text *log)
{
    static const char telling[] = "\"\n\r,;\t.:-/e0919 #([\0\xFF\xEF";
    int span = random_below(random, 2) ? (int)log->length : (int)fmin(200, (double)log->length);
    for (int count = 1 << random_below(random, 9); count > 0; count--)
        log->data[random_below(random, span)] =
            random_below(random, 4) ? PICK(random, telling) : (char)random_next(random);
    if (random_below(random, 4) == 0)
        log->length = (size_t)random_below(random, (int)log->length);
}

TEST(a_damaged_log_is_refused_by_name_or_gives_times_that_never_fall)
{
    static const char *const makers[] = {
        "Cycle ID,Cap\n,Step ID,Step Name\n,,Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA),Realtime\n1,2\n,1,CC_DChg\n"
        ",,1,0:00:00:000,4100,500,2020-05-16 23:59:58\n,,2,0:00:05:000,4090,500,2020-05-17 00:00:03\n,2,CC_Chg\n"
        ",,3,0:00:01:000,4150,500,2020-05-17 00:00:04\n",
        "date,time,current_a,voltage_v,bank1_v,bank2_v,bank_temp_c[0],lat,lon\n1/2/20,23:59:59.5,1,8,4,4,20,50,8\n"
        "2/2/20,0:00:01,2,7.9,3.9,4,20,50,8\n",
    };
    static struct truth rows[ROWS_MAX];
    int read = 0, refused = 0;
    for (uint64_t seed = 0; seed < 1500; seed++) {
        struct random random = {seed};
        AUTO_TEXT struct text log = {0};
        if (seed % 3)
            text_add(&log, PICK(&random, makers));
        else
            write_random_log(&random, &log, rows);
        damage(&random, &log);

        struct error err = {0};
        struct log_reader *reader = open_text(&log, &err);
        enum log_result result = LOG_FAILED;
        struct log_row row;
        for (double last_s = -1e300; reader && (result = log_reader_next(reader, &row, &err)) == LOG_ROW;) {
            assert_between(row.time_s, last_s, 1e300);
            last_s = row.time_s;
        }
        if (result == LOG_FAILED)
            assert_contains(err.message, "/proc/self/fd/");
        ++*(result == LOG_FAILED ? &refused : &read);
        log_reader_close(reader);
    }
    assert_true(read > 50 && refused > 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_read_as_strtod_reads_them),
        cmocka_unit_test(only_an_ambiguous_number_depends_on_the_decimal_mark),
        cmocka_unit_test(clocks_and_durations_read_in_seconds),
        cmocka_unit_test(a_log_reads_the_same_in_any_dialect),
        cmocka_unit_test(a_damaged_log_is_refused_by_name_or_gives_times_that_never_fall),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

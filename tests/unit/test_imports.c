/* Reading a fleet's history, and sorting its rows. */
#include "common/base/random.h"
#include "common/logs/log_reader.h"
#include "server/imports/row_sorter.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <time.h>

enum {
    ROWS = 60,
    DAY_S = 86400,
};

static ssize_t read_text(void *context, void *bytes, size_t size, off_t offset, struct error *err)
{
    (void)err;
    const char *rest = (const char *)context + offset;
    size = strnlen(rest, size);
    memcpy(bytes, rest, size);
    return (ssize_t)size;
}

static struct log_reader *open_history(const char *log, struct error *err)
{
    struct log_options options = {
        .history = true, .quiet = true, .skip_bad_rows = true, .source = {read_text, (void *)log}};
    return log_reader_open("export", &options, err);
}

static struct log_row first_row(const char *log)
{
    struct error err;
    struct log_row row;
    struct log_reader *reader = open_history(log, &err);
    if (!reader)
        fail_msg("%s", err.message);
    assert_int_equal(log_reader_next(reader, &row, &err), LOG_ROW);
    log_reader_close(reader);
    return row;
}

/* strftime writes them, so the expected times come from the C library. */
static void write_history(struct random *random, struct text *log, time_t times[ROWS])
{
    static const char *const spellings[][2] = {
        {"time", "%Y-%m-%dT%H:%M:%SZ"},
        {"Timestamp", "%d.%m.%Y %H:%M:%S"},
        {"Date;Time", "%m/%d/%Y;%I:%M:%S %p"},
        {"recorded_at", "%d %b %Y %H:%M:%S"},
        {"Datum;Zeit", "%d/%m/%Y;%T"},
        {"time", "%a, %b %d, %Y %T +0000"},
        {"Date", "%Y/%m/%d %T"},
        {"ts", "%Y%m%dT%H%M%S"},
    };
    const char *const *spelling = spellings[random_below(random, COUNT_OF(spellings))];
    time_t start = 1000000000 + (time_t)random_below(random, 9000) * DAY_S;
    text_printf(log, "Scooter;%s;Battery %%;Odometer (m)\n", spelling[0]);
    for (int i = 0; i < ROWS; i++) {
        char cell[64];
        times[i] = start + random_below(random, 60 * DAY_S);
        _Pragma("GCC diagnostic ignored \"-Wformat-nonliteral\"");
        strftime(cell, sizeof cell, spelling[1], gmtime(&times[i]));
        text_printf(log, "s%d;%s;%d;%d\n", i % 7, cell, i + 2, 1000 * i);
    }
}

TEST(rows_in_any_order_and_spelling_keep_their_own_dates)
{
    struct random random = {1};
    for (int round = 0; round < 200; round++) {
        AUTO_TEXT struct text log = {0};
        time_t times[ROWS];
        write_history(&random, &log, times);
        struct error err;
        struct log_reader *reader = open_history(log.data, &err);
        if (!reader)
            fail_msg("%s", err.message);
        struct log_row row;
        for (int i = 0; i < ROWS; i++) {
            assert_int_equal(log_reader_next(reader, &row, &err), LOG_ROW);
            assert_near(row.time_s, (double)times[i], 0);
            assert_int_equal(row.vehicle_id[1], '0' + i % 7);
            assert_near(row.soc_pct, i + 2, 0);
            assert_near(row.odometer_km, i, 1e-4);
        }
        assert_int_equal(log_reader_next(reader, &row, &err), LOG_END);
        log_reader_close(reader);
    }
}

TEST(damaged_history_is_refused_by_name_or_gives_possible_values)
{
    struct random random = {2};
    int read = 0;
    for (int round = 0; round < 300; round++) {
        AUTO_TEXT struct text log = {0};
        time_t times[ROWS];
        write_history(&random, &log, times);
        for (int i = 0; i < 30; i++)
            log.data[random_below(&random, (int)log.length)] = "09;,.\"\n-:/ x\xff"[random_below(&random, 13)];
        struct error err;
        struct log_reader *reader = open_history(log.data, &err);
        enum log_result result = LOG_FAILED;
        for (struct log_row row; reader && (result = log_reader_next(reader, &row, &err)) == LOG_ROW; read++)
            assert_true(isfinite(row.time_s) && !(row.soc_pct < 0 || row.soc_pct > 100));
        if (result == LOG_FAILED)
            assert_contains(err.message, "export:");
        log_reader_close(reader);
    }
    assert_true(read > 1000);
}

TEST(a_moment_reads_the_same_as_a_number_with_a_zone_and_beside_a_cyclers_count)
{
    static const char *const logs[] = {
        "time,soc\n1709294400,50\n",
        "time,soc\n1709294400000,50\n",
        "time,soc\n45352.5,50\n",
        "time,soc\n2024-03-01 13:00:00+01:00,50\n",
        "date,time,soc\n2024-03-01,12:00,50\n",
        "time,soc\n03/01/2024 12:00,50\n03/02/2024 12:00,50\n",
        "Data_Point,Test_Time(s),Date_Time,Current(A),Voltage(V)\n1,30,2024-03-01 12:00:00,0,4\n",
    };
    for (size_t i = 0; i < COUNT_OF(logs); i++)
        assert_near(first_row(logs[i]).time_s, 1709294400, 1e-3);
}

TEST(a_vendors_habits_do_not_become_readings)
{
    assert_near(first_row("time,battery_pct\n1709294400,0.85\n").soc_pct, 85, 1e-4);
    assert_true(isnan(first_row("time,battery,voltage\n1709294400,4.1,36\n").soc_pct));
    assert_true(isnan(first_row("time,soc,voltage\n1709294400,0,0\n").soc_pct));
    assert_true(isnan(first_row("time,soc,current,speed\n1709294400,50,0,20\n").reading.current_a));
}

TEST(the_sign_of_current_is_judged_within_each_vehicle)
{
    AUTO_TEXT struct text log = {0};
    text_add(&log, "vehicle,time,Amps,Volts\n");
    for (int i = 0; i < 40; i++) {
        int amps = i % 2 ? 1 + i / 2 % 2 * 5 : 10 + i / 2 % 2 * 5;
        text_printf(&log, "s%d,%d,%d,%.1f\n", i % 2, 1709294400 + i, amps, (i % 2 ? 33 : 42) - 0.1 * amps);
    }
    assert_near(first_row(log.data).reading.current_a, 10, 0);
}

TEST(the_sorter_gives_every_row_once_and_in_order_from_many_runs)
{
    enum {
        COUNT = 5000
    };
    struct random random = {3};
    struct error err;
    struct row_sorter *sorter = row_sorter_new(16 << 10);
    for (uint32_t line = 0; line < COUNT; line++) {
        struct import_row row = {.time_ms = random_below(&random, 300), .line = line};
        row.vehicle = (uint32_t)random_below(&random, 9);
        row.bank_count = (uint16_t)(line % (BANKS_MAX + 1));
        for (int bank = 0; bank < row.bank_count; bank++)
            row.banks[bank].v = (float)line;
        assert_true(row_sorter_add(sorter, &row, &err));
    }
    bool seen[COUNT] = {0};
    int64_t last = 0;
    const struct import_row *row;
    for (int i = 0; i < COUNT; i++) {
        assert_true(row_sorter_next(sorter, &row, &err) && row && !seen[row->line]);
        seen[row->line] = true;
        assert_true(1000 * row->vehicle + row->time_ms >= last);
        last = 1000 * row->vehicle + row->time_ms;
        assert_true(row->bank_count == 0 || row->banks[row->bank_count - 1].v == (float)row->line);
    }
    assert_true(row_sorter_next(sorter, &row, &err) && !row);
    row_sorter_free(sorter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_in_any_order_and_spelling_keep_their_own_dates),
        cmocka_unit_test(damaged_history_is_refused_by_name_or_gives_possible_values),
        cmocka_unit_test(a_moment_reads_the_same_as_a_number_with_a_zone_and_beside_a_cyclers_count),
        cmocka_unit_test(a_vendors_habits_do_not_become_readings),
        cmocka_unit_test(the_sign_of_current_is_judged_within_each_vehicle),
        cmocka_unit_test(the_sorter_gives_every_row_once_and_in_order_from_many_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

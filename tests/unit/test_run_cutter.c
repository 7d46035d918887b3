/* Reports of a 2s2p pack that draws 3.6 A, so that each cell gives 0.5 mAh a second. */
#include "tests/unit/unit.h"

#include "server/training/run_cutter.h"

enum {
    SAMPLES = 40
};

static const struct battery_type type = {.cell = {CHEMISTRY_NMC, 2, 3, 4.2f}, .series = 2, .parallel = 2};
static struct dataset data;
static struct run_cutter cutter;
static struct report report;
static struct error err;

static void make_report(uint64_t sequence)
{
    report_clear(&report);
    report.stream = 1;
    report.sequence = sequence;
    report.first_interval_ms = 1000;
    report.sample_count = SAMPLES;
    for (int i = 0; i < SAMPLES; i++) {
        sample_clear(&report.samples[i]);
        report.samples[i].time_ms = 1000 * ((int64_t)sequence * SAMPLES + i);
        report.samples[i].reading.current_a = 3.6f;
        report.samples[i].reading.voltage_v = 8;
    }
}

/* Adds one report, and makes the next for the test to change. */
static void begin(void)
{
    dataset_free(&data);
    cutter = (struct run_cutter){.data = &data, .type = &type};
    make_report(1);
    assert_true(run_cutter_add(&cutter, &report, 1, 1, &err));
    make_report(2);
}

static size_t count_runs(size_t pack)
{
    assert_true(run_cutter_add(&cutter, &report, 1, pack, &err));
    run_cutter_cut(&cutter);
    return data.count;
}

TEST(consecutive_reports_make_one_run_of_one_cell_and_a_missing_voltage_loses_no_charge)
{
    begin();
    report.samples[3].reading.voltage_v = NAN;
    report.samples[4].reading.voltage_v = 0;
    assert_int_equal(count_runs(1), 1);
    assert_int_equal(data.row_count, 2 * SAMPLES - 2);
    const struct dataset_row *rows = data.logs[0].rows;
    assert_near(rows[SAMPLES + 3].dt_s, 3, 1e-6);
    assert_near(rows[data.row_count - 1].voltage_v, 4, 1e-6);
    assert_near(rows[data.row_count - 1].counted_ah, 0.0005 * (2 * SAMPLES - 1), 1e-6);
}

TEST(a_run_ends_wherever_charge_may_have_gone_uncounted)
{
    begin();
    assert_int_equal(count_runs(2), 2);
    begin();
    report.sequence++;
    assert_int_equal(count_runs(1), 2);
    begin();
    report.stream++;
    assert_int_equal(count_runs(1), 2);
    begin();
    report.first_interval_ms = 0;
    assert_int_equal(count_runs(1), 2);
    for (int64_t jump_ms = -60000; jump_ms <= 60000; jump_ms += 120000) {
        begin();
        report_shift(&report, jump_ms);
        assert_int_equal(count_runs(1), 2);
    }
}

TEST(what_follows_a_long_loss_of_current_is_another_run_and_is_dropped_if_short)
{
    begin();
    for (int i = 0; i < SAMPLES / 2; i++)
        report.samples[i].reading.current_a = NAN;
    assert_int_equal(count_runs(1), 1);
    assert_int_equal(data.row_count, SAMPLES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(consecutive_reports_make_one_run_of_one_cell_and_a_missing_voltage_loses_no_charge),
        cmocka_unit_test(a_run_ends_wherever_charge_may_have_gone_uncounted),
        cmocka_unit_test(what_follows_a_long_loss_of_current_is_another_run_and_is_dropped_if_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

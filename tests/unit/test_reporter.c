#include "tests/unit/unit.h"

#include "agent/link/reporter.h"
#include "common/base/random.h"
#include "common/monitor/activity.h"

enum {
    MAX_KEPT = 20000
};

static const struct battery_type type = {.cell.capacity_ah = 3, .series = 2, .parallel = 4};
static struct reporter reporter;
static struct activity_detector detector;
static int64_t now_ms;

static struct {
    int reports, samples, events, last_report_samples;
    int64_t time_ms[MAX_KEPT];
    float current_a[MAX_KEPT];
} got;

static void collect(void *context, struct report *report)
{
    (void)context;
    AUTO_TEXT struct text packed = {0};
    struct error err;
    assert_true(report_pack(report, &packed, &err));
    got.reports++;
    got.events += report->event_count;
    got.last_report_samples = report->sample_count;
    for (int i = 0; i < report->sample_count; i++, got.samples++) {
        assert_true(got.samples == 0 || report->samples[i].time_ms > got.time_ms[got.samples - 1]);
        got.time_ms[got.samples] = report->samples[i].time_ms;
        got.current_a[got.samples] = report->samples[i].reading.current_a;
    }
}

static void step(int64_t step_ms, float current_a, int alarms)
{
    struct sample sample;
    sample_clear(&sample);
    sample.time_ms = now_ms += step_ms;
    sample.reading.current_a = current_a;
    struct report_event events[40];
    for (int i = 0; i < alarms; i++)
        events[i] = (struct report_event){now_ms, {EVENT_HOT_BANK, false, 1, 50}, ""};
    float rate = current_a / battery_type_capacity_ah(&type);
    reporter_step(&reporter, &sample, activity_step(&detector, rate, NAN, (float)step_ms / 1000).activity, events,
                  alarms);
}

static void start(bool keep_all, float current_a)
{
    memset(&got, 0, sizeof got);
    now_ms = 0;
    detector = (struct activity_detector){0};
    reporter_init(&reporter, &type, keep_all, collect, NULL);
    step(0, current_a, 0);
}

static void go_on(int seconds, int64_t step_ms, float current_a)
{
    for (int64_t end_ms = now_ms + seconds * 1000; now_ms < end_ms;)
        step(step_ms, current_a, 0);
}

TEST(the_first_step_is_reported_at_once)
{
    start(false, 0);
    assert_int_equal(got.reports, 1);
    assert_int_equal(got.samples, 1);
}

TEST(each_activity_has_the_pace_of_the_design)
{
    static const struct {
        float current_a;
        int samples, reports;
    } hours[] = {{8, 3600, 360}, {-4, 360, 30}, {0.01f, 60, 15}};
    for (size_t i = 0; i < COUNT_OF(hours); i++) {
        start(false, hours[i].current_a);
        go_on(3600 + (hours[i].current_a > 1 ? 0 : REPORTER_LEAD_UP_S + 1), 20, hours[i].current_a);
        assert_int_equal(got.samples, 1 + hours[i].samples);
        assert_int_equal(got.reports, 1 + hours[i].reports);
    }
}

TEST(a_short_stop_is_still_use)
{
    start(false, 8);
    go_on(60, 1000, 0);
    assert_int_equal(got.samples, 61);
}

TEST(an_alarm_while_parked_goes_at_once_with_the_minute_before_it)
{
    start(false, 0);
    go_on(1000, 1000, 0);
    step(1000, 0, 1);
    assert_int_equal(got.events, 1);
    assert_true(got.last_report_samples > 60);
    for (int back = 0; back <= 60; back++)
        assert_int_equal(got.time_ms[got.samples - 1 - back], now_ms - back * 1000);
}

TEST(every_row_of_a_log_is_kept_however_slow)
{
    start(true, 0);
    go_on(100, 1000, 0);
    step(3 * 86400000, 0, 0);
    go_on(600, 60000, 0);
    reporter_flush(&reporter);
    assert_int_equal(got.samples, 1 + 100 + 1 + 10);
}

TEST(charge_adds_up_and_no_event_is_lost_at_any_pace)
{
    static const int64_t paces_ms[] = {20, 100, 997, 1000, 7000};
    struct random random = {1};
    for (int round = 0; round < 30; round++) {
        start(random_below(&random, 2), 0);
        double drawn_as = 0;
        int alarms = 0;
        for (int phase = 0; phase < 12; phase++) {
            int64_t step_ms = paces_ms[random_below(&random, COUNT_OF(paces_ms))];
            double level_a = (random_below(&random, 3) - 1) * 5.0;
            for (int steps = random_below(&random, 400); steps > 0; steps--) {
                float current_a = (float)(level_a + random_between(&random, -0.2, 0.2));
                int raised = random_below(&random, 300) ? 0 : random_below(&random, 40);
                step(step_ms, current_a, raised);
                drawn_as += current_a * (double)step_ms / 1000;
                alarms += raised;
            }
        }
        reporter_flush(&reporter);

        double reported_as = 0;
        for (int i = 1; i < got.samples; i++)
            reported_as += got.current_a[i] * (double)(got.time_ms[i] - got.time_ms[i - 1]) / 1000;
        assert_near(reported_as, drawn_as, 0.2);
        assert_int_equal(got.events, alarms);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_step_is_reported_at_once),
        cmocka_unit_test(each_activity_has_the_pace_of_the_design),
        cmocka_unit_test(a_short_stop_is_still_use),
        cmocka_unit_test(an_alarm_while_parked_goes_at_once_with_the_minute_before_it),
        cmocka_unit_test(every_row_of_a_log_is_kept_however_slow),
        cmocka_unit_test(charge_adds_up_and_no_event_is_lost_at_any_pace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

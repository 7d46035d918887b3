#include "tests/unit/unit.h"

#include "common/base/random.h"
#include "server/packs/pack_life.h"

static struct health_trend trend_of(const double *health_pct, int days)
{
    struct health_trend trend = {.days = days, .mean_day = (days - 1) / 2.0};
    for (int day = 0; day < days; day++)
        trend.mean_pct += health_pct[day] / days;
    for (int day = 0; day < days; day++) {
        trend.sum_dd += pow(day - trend.mean_day, 2);
        trend.sum_dp += (day - trend.mean_day) * (health_pct[day] - trend.mean_pct);
        trend.sum_pp += pow(health_pct[day] - trend.mean_pct, 2);
    }
    return trend;
}

TEST(a_steady_fade_is_followed_to_the_threshold)
{
    struct health_trend trend = trend_of((const double[]){100, 99, 98, 97, 96}, 5);
    assert_near(retirement_forecast(&trend, 80).day, 20, 1e-9);
}

TEST(two_days_or_a_rising_health_give_no_date)
{
    struct health_trend brief = trend_of((const double[]){100, 90}, 2);
    struct health_trend rising = trend_of((const double[]){95, 96, 97, 98}, 4);
    assert_true(isnan(retirement_forecast(&brief, 80).pct_per_day));
    assert_true(isnan(retirement_forecast(&rising, 80).day));
}

/* The gauge's error here is 1 % and lasts about ten days. The true date is day 400. */
TEST(the_interval_holds_the_true_date_about_19_times_in_20)
{
    enum {
        PACKS = 1000,
        DAYS = 120
    };
    struct random random = {1};
    int held = 0, bounded = 0;
    for (int pack = 0; pack < PACKS; pack++) {
        double health_pct[DAYS], error_pct = random_normal(&random);
        for (int day = 0; day < DAYS; day++) {
            error_pct = 0.9 * error_pct + sqrt(1 - 0.9 * 0.9) * random_normal(&random);
            health_pct[day] = 100 - 0.05 * day + error_pct;
        }
        struct health_trend trend = trend_of(health_pct, DAYS);
        struct retirement forecast = retirement_forecast(&trend, 80);
        held += forecast.earliest_day <= 400 && !(forecast.latest_day < 400);
        bounded += forecast.latest_day < 2 * 400; /* an interval without end would hold any date */
    }
    assert_between(held, 0.92 * PACKS, 0.99 * PACKS);
    assert_between(bounded, PACKS / 2.0, PACKS);
}

TEST(only_a_fall_well_into_a_rest_counts_as_self_discharge)
{
    static struct report report;
    report_clear(&report);
    for (; report.sample_count < 4; report.sample_count++) {
        struct sample *sample = &report.samples[report.sample_count];
        sample_clear(sample);
        sample->time_ms = 60000 * report.sample_count;
        sample->soc_pct = 50 - 0.25f * (float)report.sample_count;
    }
    report.figures.parked_h = 0.5f;
    assert_near(pack_tally_of(&report).rested_s, 0, 0);
    report.figures.parked_h = 3;
    assert_near(pack_tally_of(&report).rested_s, 180, 0);
    assert_near(pack_tally_of(&report).rested_fall_pct, 0.75, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_steady_fade_is_followed_to_the_threshold),
        cmocka_unit_test(only_a_fall_well_into_a_rest_counts_as_self_discharge),
        cmocka_unit_test(two_days_or_a_rising_health_give_no_date),
        cmocka_unit_test(the_interval_holds_the_true_date_about_19_times_in_20),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "tests/unit/unit.h"

#include "common/base/random.h"
#include "server/packs/retirement.h"

#define THRESHOLD_PCT 80

static void add_day(struct health_history *history, double soh_pct, double sigma_pct)
{
    history->day[history->count] = (float)history->count;
    history->soh_pct[history->count] = (float)soh_pct;
    history->sigma_pct[history->count++] = (float)sigma_pct;
}

static struct health_history line(int days, double first_pct, double pct_per_day, double sigma_pct)
{
    struct health_history history = {0};
    for (int day = 0; day < days; day++)
        add_day(&history, first_pct + pct_per_day * day, sigma_pct);
    return history;
}

static struct retirement judge(struct health_history history)
{
    return retirement_judge(&history, THRESHOLD_PCT, history.count - 1);
}

/* A gauge's error in sigmas, which lasts about a fortnight. */
static double next_error(struct random *random, double error)
{
    return 0.93 * error + sqrt(1 - 0.93 * 0.93) * random_normal(random);
}

TEST(a_steady_fade_is_followed_to_the_threshold)
{
    struct retirement forecast = judge(line(60, 100, -0.2, 1));
    assert_int_equal(forecast.verdict, RETIREMENT_DATED);
    assert_near(forecast.day, 100, 1e-9);
    assert_near(forecast.pct_per_day, -0.2, 1e-6);
    assert_between(forecast.earliest_day, 60, 99);
    assert_between(forecast.latest_day, 101, 300);
}

TEST(a_few_days_or_a_rising_health_give_no_date)
{
    assert_true(isnan(judge(line(2, 100, -10, 1)).pct_per_day));
    assert_true(isnan(judge(line(10, 100, -1, 0.1)).day));
    assert_true(isnan(judge(line(100, 90, 0.1, 1)).day));
}

TEST(the_verdict_follows_the_latest_health_and_its_status)
{
    assert_int_equal(judge(line(0, 0, 0, 0)).verdict, RETIREMENT_NO_HEALTH);
    assert_int_equal(judge(line(1, 79.9, 0, 4)).verdict, RETIREMENT_DUE);
    assert_int_equal(judge(line(1, 83, 0, 2)).verdict, RETIREMENT_NEAR);
    assert_int_equal(judge(line(1, 85, 0, 2)).verdict, RETIREMENT_UNDATED);
    assert_int_equal(judge(line(100, 99, -0.2, 4.1)).verdict, RETIREMENT_LEARNING);
    assert_int_equal(judge(line(1, 71, 0, 5)).verdict, RETIREMENT_LEARNING);
    assert_int_equal(judge(line(1, 70, 0, 5)).verdict, RETIREMENT_DUE);
    assert_int_equal(judge(line(1, 30, 0, NAN)).verdict, RETIREMENT_UNVERIFIED);
    struct retirement unverified = judge(line(60, 100, -0.2, NAN));
    assert_int_equal(unverified.verdict, RETIREMENT_UNVERIFIED);
    assert_true(isnan(unverified.day));
    assert_near(unverified.pct_per_day, -0.2, 1e-6);
}

TEST(a_gauge_that_settles_is_not_taken_for_a_pack_that_fades)
{
    struct health_history history = line(20, 125, 0, NAN);
    for (int day = 0; day < 90; day++) {
        double sigma_pct = 1 + 9 * exp(-day / 10.0);
        add_day(&history, 88 + 1.5 * sigma_pct, sigma_pct);
        assert_true(isnan(judge(history).day));
    }
}

TEST(a_date_that_has_passed_unseen_is_not_given)
{
    struct health_history history = line(60, 100, -0.2, 1);
    assert_near(retirement_judge(&history, THRESHOLD_PCT, 100).earliest_day, 100, 0);
    struct retirement late = retirement_judge(&history, THRESHOLD_PCT, 101);
    assert_int_equal(late.verdict, RETIREMENT_NEAR);
    assert_true(isnan(late.day) && isnan(late.earliest_day) && isnan(late.latest_day));
}

TEST(any_history_gives_dates_in_order_from_today_or_none)
{
    struct random random = {3};
    int dated = 0;
    for (int pack = 0; pack < 5000; pack++) {
        struct health_history history = {0};
        double sigma_pct = random_between(&random, 0, 4.5), scatter_pct = random_between(&random, 0, 3);
        double last_pct = random_between(&random, 78, 90), fade = random_between(&random, -0.05, 0.3);
        for (int left = (int)random_between(&random, 0, 200); left >= 0; left--)
            add_day(&history, round(last_pct + fade * left + scatter_pct * random_normal(&random)), sigma_pct);
        double today = history.count - 1 + floor(random_between(&random, 0, 5));
        struct retirement forecast = retirement_judge(&history, THRESHOLD_PCT, today);
        if (forecast.verdict == RETIREMENT_DATED) {
            dated++;
            assert_between(forecast.earliest_day, today, forecast.day);
            assert_between(forecast.latest_day, forecast.day, 1e6);
        } else {
            assert_true(isnan(forecast.day) && isnan(forecast.earliest_day) && isnan(forecast.latest_day));
        }
    }
    assert_between(dated, 1000, 4000);
}

TEST(a_pack_that_does_not_fade_is_seldom_given_a_date)
{
    struct random random = {2};
    int days = 0, dated_days = 0;
    for (int pack = 0; pack < 300; pack++) {
        struct health_history history = {0};
        for (double error = random_normal(&random); history.count < 180; error = next_error(&random, error), days++) {
            add_day(&history, 95 + 2 * error, 2);
            dated_days += judge(history).verdict == RETIREMENT_DATED;
        }
    }
    assert_between(dated_days, 0, 0.005 * days);
}

/* The true date is day 400. The interval is wider than this fade needs, as it allows for one that changes. */
TEST(the_interval_holds_the_true_date_of_a_straight_fade)
{
    enum {
        PACKS = 1000,
        DAYS = 200
    };
    struct random random = {1};
    int held = 0, bounded = 0;
    for (int pack = 0; pack < PACKS; pack++) {
        struct health_history history = {0};
        for (double error = random_normal(&random); history.count < DAYS; error = next_error(&random, error))
            add_day(&history, 100 - 0.05 * history.count + error, 1);
        struct retirement forecast = judge(history);
        held += forecast.earliest_day <= 400 && forecast.latest_day >= 400;
        bounded += forecast.latest_day < 2 * 400; /* an interval without end would hold any date */
    }
    assert_between(held, 0.92 * PACKS, PACKS);
    assert_between(bounded, PACKS / 2.0, PACKS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_steady_fade_is_followed_to_the_threshold),
        cmocka_unit_test(a_few_days_or_a_rising_health_give_no_date),
        cmocka_unit_test(the_verdict_follows_the_latest_health_and_its_status),
        cmocka_unit_test(a_gauge_that_settles_is_not_taken_for_a_pack_that_fades),
        cmocka_unit_test(a_date_that_has_passed_unseen_is_not_given),
        cmocka_unit_test(any_history_gives_dates_in_order_from_today_or_none),
        cmocka_unit_test(a_pack_that_does_not_fade_is_seldom_given_a_date),
        cmocka_unit_test(the_interval_holds_the_true_date_of_a_straight_fade),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

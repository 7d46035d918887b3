#include "tests/unit/unit.h"

#include "common/base/language.h"
#include "common/battery/features.h"
#include "common/monitor/activity.h"

static struct activity_detector detector;

static void hold(struct operating_features *features, float rate, float speed_kmh, int seconds)
{
    for (int second = 0; second < seconds; second++)
        features_step(features, activity_step(&detector, rate, speed_kmh, 1), rate, speed_kmh, 1);
}

/* `with_speed` is 1, or NAN for a vehicle that has no speedometer. */
static struct operating_features cruising(float with_speed)
{
    struct operating_features features = {0};
    detector = (struct activity_detector){0};
    hold(&features, 0.5f, 18 * with_speed, 900);
    return features;
}

static const float speedometers[] = {1, NAN};

TEST(the_features_of_a_square_wave_are_its_mean_and_deviation)
{
    struct operating_features features = {0};
    for (int second = 0; second < 3000; second++)
        hold(&features, second % 2 ? 2.0f : 0.0f, NAN, 1);
    assert_near(features.mean_rate, 1, 0.02);
    assert_near(features.slow_rate, 1, 0.02);
    assert_near(features.rate_spread, 1, 0.02);
    assert_near(features.stop_share, 0.5, 0.02);
    assert_near(features.cruise_rate, 2, 1e-4);
}

TEST(a_red_light_is_not_parking_but_a_long_stop_is)
{
    for (size_t i = 0; i < COUNT_OF(speedometers); i++) {
        float with_speed = speedometers[i];
        struct operating_features features = cruising(with_speed);
        assert_int_equal(features_situation(&features), SITUATION_FREE_FLOWING);
        hold(&features, 0.01f, 0 * with_speed, 60);
        assert_int_equal(features_situation(&features), SITUATION_CONGESTED);
        hold(&features, 0.01f, 0 * with_speed, 60);
        assert_int_equal(features_situation(&features), SITUATION_PARKED);
    }
}

TEST(stop_and_go_is_congested)
{
    for (size_t i = 0; i < COUNT_OF(speedometers); i++) {
        float with_speed = speedometers[i];
        struct operating_features features = cruising(with_speed);
        for (int light = 0; light < 6; light++) {
            hold(&features, 0, 0 * with_speed, 20);
            hold(&features, 0.8f, 12 * with_speed, 15);
        }
        assert_int_equal(features_situation(&features), SITUATION_CONGESTED);
    }
}

TEST(a_lasting_heavy_load_is_a_climb)
{
    for (size_t i = 0; i < COUNT_OF(speedometers); i++) {
        float with_speed = speedometers[i];
        struct operating_features features = cruising(with_speed);
        hold(&features, 1.4f, 15 * with_speed, 60);
        assert_int_equal(features_situation(&features), SITUATION_CLIMBING);
    }
}

TEST(speed_tells_fast_riding_from_a_climb)
{
    struct operating_features features = cruising(1);
    hold(&features, 1.1f, 26, 120);
    assert_int_equal(features_situation(&features), SITUATION_FREE_FLOWING);
}

TEST(a_charge_is_one_through_its_tail_and_braking_is_none)
{
    for (size_t i = 0; i < COUNT_OF(speedometers); i++) {
        float with_speed = speedometers[i];
        struct operating_features features = cruising(with_speed);
        hold(&features, -0.4f, 10 * with_speed, 10);
        assert_int_not_equal(features_situation(&features), SITUATION_CHARGING);
        hold(&features, -0.02f, 0 * with_speed, 600); /* a sensor's offset */
        assert_int_equal(features_situation(&features), SITUATION_PARKED);
        hold(&features, -0.3f, 0 * with_speed, 60);
        assert_int_equal(features_situation(&features), SITUATION_CHARGING);
        hold(&features, -0.02f, 0 * with_speed, 600);
        assert_int_equal(features_situation(&features), SITUATION_CHARGING);
    }
}

TEST(a_long_descent_is_not_a_charge_where_there_is_a_speed)
{
    struct operating_features features = cruising(1);
    hold(&features, -0.3f, 20, 300);
    assert_int_equal(features_situation(&features), SITUATION_FREE_FLOWING);
}

TEST(plugging_in_and_unplugging_a_parked_vehicle_is_never_a_ride)
{
    struct activity_detector parked = {0};
    for (int second = 0; second < 900; second++) {
        float rate = second >= 100 && second < 400 ? -0.3f : 0;
        enum activity activity = activity_step(&parked, rate, NAN, 1).activity;
        assert_int_equal(activity, rate < 0 ? ACTIVITY_CHARGING : ACTIVITY_PARKED);
    }
}

TEST(speed_alone_shows_a_ride)
{
    struct activity_detector no_current = {0};
    assert_int_equal(activity_step(&no_current, NAN, 2, 1).activity, ACTIVITY_PARKED);
    assert_int_equal(activity_step(&no_current, NAN, 12, 1).activity, ACTIVITY_IN_USE);
    assert_int_equal(activity_step(&no_current, NAN, 0, 100).activity, ACTIVITY_PARKED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_features_of_a_square_wave_are_its_mean_and_deviation),
        cmocka_unit_test(a_red_light_is_not_parking_but_a_long_stop_is),
        cmocka_unit_test(stop_and_go_is_congested),
        cmocka_unit_test(a_lasting_heavy_load_is_a_climb),
        cmocka_unit_test(speed_tells_fast_riding_from_a_climb),
        cmocka_unit_test(a_charge_is_one_through_its_tail_and_braking_is_none),
        cmocka_unit_test(a_long_descent_is_not_a_charge_where_there_is_a_speed),
        cmocka_unit_test(plugging_in_and_unplugging_a_parked_vehicle_is_never_a_ride),
        cmocka_unit_test(speed_alone_shows_a_ride),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "common/battery/kalman.h"
#include "tests/unit/unit.h"

TEST(two_measurements_give_their_mean_by_precision)
{
    float mean[1], covariance[1];
    struct kalman filter = {1, mean, covariance};
    kalman_reset(filter, 0, 10, 2);
    kalman_observe(filter, 0, 20, 1);
    assert_near(mean[0], (10 / 4.0 + 20) / (1 / 4.0 + 1), 1e-5);
    assert_near(kalman_sigma(filter, 0), sqrt(0.8), 1e-5);
}

TEST(a_speed_is_learned_from_two_positions)
{
    float mean[2], covariance[4];
    struct kalman filter = {2, mean, covariance};
    kalman_reset(filter, 0, 0, 0);
    kalman_reset(filter, 1, 0, 10);
    kalman_advance(filter, 0, 0, (const float[]){0, 4});
    assert_near(kalman_sigma(filter, 0), 40, 1e-3);
    kalman_observe(filter, 0, 12, 1e-3f);
    assert_near(mean[1], 3, 1e-3);
}

TEST(a_fading_state_settles_at_its_spread_however_the_time_is_cut_up)
{
    for (int steps = 1; steps <= 1000; steps *= 10) {
        float mean[1], covariance[1];
        struct kalman filter = {1, mean, covariance};
        kalman_reset(filter, 0, 5, 0);
        for (int step = 0; step < steps; step++)
            kalman_fade(filter, 0, 1 / (float)steps, 2);
        assert_near(mean[0], 5 * exp(-1), 1e-3);
        assert_near(covariance[0], 4 * (1 - exp(-2)), 1e-3);
    }
}

TEST(a_wandering_state_stops_at_its_limit)
{
    float mean[1], covariance[1];
    struct kalman filter = {1, mean, covariance};
    kalman_reset(filter, 0, 0, 3);
    kalman_wander(filter, 0, 16, 6);
    assert_near(kalman_sigma(filter, 0), 5, 1e-5);
    kalman_wander(filter, 0, 16, 6);
    assert_near(kalman_sigma(filter, 0), 6, 1e-5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_measurements_give_their_mean_by_precision),
        cmocka_unit_test(a_speed_is_learned_from_two_positions),
        cmocka_unit_test(a_fading_state_settles_at_its_spread_however_the_time_is_cut_up),
        cmocka_unit_test(a_wandering_state_stops_at_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

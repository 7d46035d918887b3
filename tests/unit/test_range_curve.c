#include "common/base/random.h"
#include "common/battery/range_curve.h"
#include "tests/unit/unit.h"

static const struct range_curve humped = {.step_kmh = 3, .range_km = {30, 44, 48, 46, 42, 36, 30, 24}, .reserve_km = 1};

static float distance_needing(float range_km)
{
    return (range_km - humped.reserve_km) / (1 + RANGE_RESERVE_SHARE);
}

TEST(range_is_read_between_the_points)
{
    assert_near(range_curve_at(&humped, 0), 0, 0);
    assert_near(range_curve_at(&humped, 9), 48, 1e-4);
    assert_near(range_curve_at(&humped, 16.5f), 39, 1e-4);
    assert_near(range_curve_at(&humped, 24), 24, 1e-4);
}

TEST(range_past_the_top_speed_follows_drag)
{
    struct range_curve curve = {.step_kmh = 3};
    for (int i = 0; i < RANGE_CURVE_POINTS; i++)
        curve.range_km[i] = 400 / (5 + 0.015f * powf(3 * (float)(i + 1), 2));
    assert_near(range_curve_at(&curve, 40), 400 / (5 + 0.015 * 40 * 40), 0.01);
}

TEST(the_safe_speed_is_on_the_fast_side_of_the_hump)
{
    assert_near(range_curve_safe_kmh(&humped, distance_needing(39)), 16.5, 1e-3);
    assert_near(range_curve_safe_kmh(&humped, 2), 24, 0);
    assert_true(isnan(range_curve_safe_kmh(&humped, distance_needing(48.1f))));
}

TEST(no_curve_and_no_question_get_no_answer)
{
    const struct range_curve none = {.step_kmh = NAN};
    assert_true(isnan(range_curve_at(&none, 10)) && isnan(range_curve_safe_kmh(&none, 1)));
    assert_true(isnan(range_curve_at(&humped, NAN)) && isnan(range_curve_at(&humped, -1)));
    assert_true(isnan(range_curve_safe_kmh(&humped, NAN)) && isnan(range_curve_safe_kmh(&humped, -1)));
}

TEST(on_any_curve_the_safe_speed_covers_the_distance_and_no_faster_point_does)
{
    struct random random = {1};
    for (int run = 0; run < 2000; run++) {
        struct range_curve curve = {.step_kmh = 4, .reserve_km = 0.5f};
        for (int i = 0; i < RANGE_CURVE_POINTS; i++)
            curve.range_km[i] = (float)random_below(&random, 40);
        float distance_km = (float)random_between(&random, 0, 40);
        float needed_km = distance_km * (1 + RANGE_RESERVE_SHARE) + curve.reserve_km;
        float safe_kmh = range_curve_safe_kmh(&curve, distance_km);
        if (!isnan(safe_kmh))
            assert_between(range_curve_at(&curve, safe_kmh), needed_km - 1e-3, 40);
        for (int i = 0; i < RANGE_CURVE_POINTS; i++)
            assert_true(curve.range_km[i] < needed_km || curve.step_kmh * (float)(i + 1) <= safe_kmh);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(range_is_read_between_the_points),
        cmocka_unit_test(range_past_the_top_speed_follows_drag),
        cmocka_unit_test(the_safe_speed_is_on_the_fast_side_of_the_hump),
        cmocka_unit_test(no_curve_and_no_question_get_no_answer),
        cmocka_unit_test(on_any_curve_the_safe_speed_covers_the_distance_and_no_faster_point_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "agent/sim/pack.h"
#include "tests/unit/rig.h"

static struct rig rig;
static struct sim_pack pack;

static void start(int series, double soc, double ambient_c, double health)
{
    rig_init(&rig, series);
    struct sim_pack_options options = sim_pack_typical;
    options.soc = soc;
    options.ambient_c = ambient_c;
    options.health = health;
    sim_pack_init(&pack, &rig.type, &options);
}

static void draw(double current_a)
{
    sim_pack_step(&pack, current_a, rig.dt_s);
    sim_pack_read(&pack, &rig.reading);
    rig.reading.speed_kmh = 20;
    rig_step(&rig);
}

TEST(a_hill_on_a_cold_worn_quarter_full_pack_slows_smoothly_and_never_trips)
{
    start(4, 0.25, 1, 0.8);
    double max_jump_a = 0;
    for (int step = 0; step < 50 * 300; step++) {
        float current_a = rig.limits.discharge_a;
        draw(current_a);
        if (step > 50)
            max_jump_a = fmax(max_jump_a, fabsf(rig.limits.discharge_a - current_a));
    }
    assert_int_equal(rig.raised, 0);
    assert_between(rig.limits.discharge_a, 0.5, 12);
    assert_between(max_jump_a, 0, 0.3);
}

TEST(full_throttle_on_a_hot_day_eases_off_below_45_c)
{
    start(20, 0.95, 38, 0.8);
    rig.dt_s = 1;
    for (int second = 0; second < 1800; second++)
        draw(rig.limits.discharge_a);
    assert_false(rig.raised & BIT(EVENT_OVER_TEMPERATURE));
    assert_between(sim_pack_truth(&pack).max_temp_c, 41, 45);
    assert_between(rig.limits.power_share, 0.1, 0.6);
}

TEST(regen_tapers_on_a_full_pack_with_a_warning_and_never_trips_it)
{
    start(4, 0.93, 15, 1);
    rig.dt_s = 0.1f;
    draw(0);
    float first_a = rig.limits.regen_a;
    for (int step = 0; step < 10 * 900; step++) {
        draw(-rig.limits.regen_a);
        assert_between(sim_pack_truth(&pack).max_bank_v, 4, 4.2);
    }
    assert_between(rig.limits.regen_a, 0.1, first_a);
    assert_true(rig.raised & BIT(EVENT_REGEN_LIMITED));
    assert_allows(rig, true, true);
}

TEST(a_half_full_pack_takes_all_its_regen_straight_after_full_throttle)
{
    start(4, 0.5, 25, 1);
    for (int step = 0; step < 500; step++)
        draw(rig.limits.discharge_a);
    assert_near(rig.limits.discharge_a, 24, 0.01);
    assert_near(rig.limits.regen_a, 10.35, 0.01);
}

TEST(current_falls_steadily_over_the_last_tenth_of_the_charge)
{
    rig_init(&rig, 4);
    float last_a = INFINITY;
    for (int pct = 10; pct >= 0; pct--) {
        rig.soc_pct = (float)pct;
        rig_step(&rig);
        assert_true(rig.limits.discharge_a < last_a);
        last_a = rig.limits.discharge_a;
    }
    assert_between(last_a, 5, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hill_on_a_cold_worn_quarter_full_pack_slows_smoothly_and_never_trips),
        cmocka_unit_test(full_throttle_on_a_hot_day_eases_off_below_45_c),
        cmocka_unit_test(regen_tapers_on_a_full_pack_with_a_warning_and_never_trips_it),
        cmocka_unit_test(a_half_full_pack_takes_all_its_regen_straight_after_full_throttle),
        cmocka_unit_test(current_falls_steadily_over_the_last_tenth_of_the_charge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

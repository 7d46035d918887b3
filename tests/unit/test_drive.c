#include "agent/sim/experiments/drive_trial.h"
#include "common/base/language.h"
#include "tests/unit/unit.h"

static struct drive_run run;
static struct drive_rig rig;

static const struct drive_run *try(struct drive_scenario scenario, enum drive_contender contender)
{
    drive_trial_run(&scenario, contender, NULL, &run);
    return &run;
}

static void ride(double seconds)
{
    for (int i = 0; i < seconds * DRIVE_RATE_HZ; i++)
        drive_rig_step(&rig);
}

static void reach(enum drive_law law, float throttle)
{
    drive_rig_init(&rig, SIM_MOPED, 75, law);
    rig.input.throttle = throttle;
    ride(12);
}

static void press_cruise(void)
{
    rig.input.cruise_button = true;
    ride(0.2);
    rig.input.cruise_button = false;
    ride(0.2);
}

static void cruise(void)
{
    reach(DRIVE_MUSCLE, 30.0f / 45);
    press_cruise();
    rig.input.throttle = 0;
    ride(3);
    assert_true(rig.drive.output.cruising);
    assert_near(rig.scooter.speed_kmh, 30, 0.3);
}

TEST(it_reaches_40_kmh_within_a_second_and_a_half_of_open_loop)
{
    const struct drive_scenario sprint = {SIM_SEATED_SCOOTER, 65, 40, 0};
    double open_loop_s = try(sprint, CONTENDER_OPEN_LOOP)->rise_s;
    assert_between(try(sprint, CONTENDER_MUSCLE)->rise_s, open_loop_s - 0.1, open_loop_s + 1.5);
}

TEST(it_holds_20_kmh_on_a_5_percent_slope_where_open_loop_cannot)
{
    const struct drive_scenario hills = {SIM_SEATED_SCOOTER, 65, 20, 0.05};
    assert_between(try(hills, CONTENDER_MUSCLE)->hill_error_kmh, 0, 1);
    assert_between(try(hills, CONTENDER_OPEN_LOOP)->hill_error_kmh, 5, 20);
}

TEST(the_throttle_alone_holds_20_kmh_uphill)
{
    drive_rig_init(&rig, SIM_SEATED_SCOOTER, 65, DRIVE_MUSCLE);
    rig.input.throttle = 20.0f / 45;
    ride(10);
    rig.scooter.slope = 0.05;
    for (int i = 0; i < 50; i++) {
        ride(0.2);
        assert_near(rig.scooter.speed_kmh, 20, 1);
    }
}

TEST(both_65_and_136_kg_reach_30_kmh_with_under_3_percent_overshoot)
{
    for (int rider_kg = 65; rider_kg <= 136; rider_kg += 71) {
        try((struct drive_scenario){SIM_SEATED_SCOOTER, rider_kg, 30, 0}, CONTENDER_MUSCLE);
        assert_between(run.rise_s, 1, 10);
        assert_between(run.overshoot_pct, 0, 3);
    }
}

TEST(one_tuning_is_stable_on_a_kick_scooter_and_a_moped)
{
    const struct drive_scenario scenarios[] = {
        {SIM_KICK_SCOOTER, 30, 20, 0.05}, {SIM_KICK_SCOOTER, 110, 15, 0.05}, {SIM_KICK_SCOOTER, 75, 25, 0},
        {SIM_MOPED, 40, 10, 0.05},        {SIM_MOPED, 160, 40, 0.05},
    };
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        try(scenarios[i], CONTENDER_MUSCLE);
        assert_between(run.rise_s, 0, 15);
        assert_between(run.overshoot_pct, 0, 3);
        assert_between(run.hill_error_kmh, 0, 1);
        assert_between(run.swing_kmh, 0, 0.15);
        assert_between(run.ripple_pct, 0, 4);
    }
}

TEST(the_spindle_stretches_with_the_fifth_root_of_its_rate)
{
    float stretch_kmh[2];
    for (int i = 0; i < 2; i++) {
        float rate_kmh_per_s = i ? 32 * 0.25f : 0.25f, spindle_kmh = 0, length_kmh = 0;
        while (length_kmh > -30) {
            length_kmh -= rate_kmh_per_s * 0.02f;
            spindle_kmh = muscle_spindle_step(spindle_kmh, length_kmh, 0.02f);
        }
        stretch_kmh[i] = spindle_kmh - length_kmh;
    }
    assert_near(stretch_kmh[1] / stretch_kmh[0], 2, 0.06);
    assert_between(muscle_spindle_step(0, -100, 0.02f), -100, -90);
}

TEST(a_long_shortage_of_current_leaves_no_windup)
{
    drive_rig_init(&rig, SIM_MOPED, 75, DRIVE_MUSCLE);
    rig.input.throttle = 30.0f / 45;
    rig.input.discharge_max_a = 3;
    ride(40);
    assert_between(rig.scooter.speed_kmh, 5, 25);
    assert_between(rig.pack.current_a, 2.5, 3.6); /* the lights are not the drive's to limit */
    rig.input.discharge_max_a = 55;
    for (int i = 0; i < 50; i++) {
        ride(0.2);
        assert_between(rig.scooter.speed_kmh, 5, 30.9);
    }
    assert_near(rig.scooter.speed_kmh, 30, 0.3);
}

TEST(easing_the_throttle_coasts_down_to_the_new_speed)
{
    reach(DRIVE_MUSCLE, 30.0f / 45);
    rig.input.throttle = 20.0f / 45;
    for (int i = 0; i < 25 * DRIVE_RATE_HZ; i++) {
        drive_rig_step(&rig);
        assert_true(rig.drive.output.motor_a >= 0 && rig.scooter.speed_kmh > 19.3);
    }
    assert_near(rig.scooter.speed_kmh, 20, 0.3);
}

TEST(the_brake_the_button_the_throttle_and_a_fault_each_end_cruise)
{
    float *const inputs[] = {&rig.input.brake, &rig.input.throttle, &rig.input.discharge_max_a};
    const float moved_to[] = {0.2f, 0.2f, 0};
    for (size_t i = 0; i < COUNT_OF(inputs); i++) {
        cruise();
        float before = *inputs[i];
        *inputs[i] = moved_to[i];
        drive_rig_step(&rig);
        *inputs[i] = before;
        ride(1);
        assert_true(!rig.drive.output.cruising && rig.drive.output.motor_a == 0);
    }
    cruise();
    press_cruise();
    assert_true(!rig.drive.output.cruising && rig.drive.output.motor_a == 0);
}

TEST(a_cap_comes_in_gradually_and_holds_downhill_under_either_law)
{
    for (enum drive_law law = 0; law < DRIVE_LAW_COUNT; law++) {
        reach(law, 1);
        assert_near(rig.scooter.speed_kmh, 45, 0.5);
        rig.input.cap_kmh = 20;
        for (int i = 0; i < 25; i++) {
            double before_kmh = rig.scooter.speed_kmh;
            ride(1);
            assert_between(before_kmh - rig.scooter.speed_kmh, -0.5, 2);
        }
        assert_near(rig.scooter.speed_kmh, 20, 0.3);
        rig.scooter.slope = -0.05;
        rig.input.throttle = 0.2f;
        ride(10);
        assert_near(rig.scooter.speed_kmh, 20, 0.5);
    }
}

static float any(struct random *random, double max)
{
    const float odd[] = {NAN, INFINITY, -INFINITY, 0, -1, 1e30f};
    int pick = random_below(random, 30);
    return pick < (int)COUNT_OF(odd) ? odd[pick] : (float)random_between(random, 0, max);
}

TEST(for_any_input_limits_hold_and_no_cap_weakens_the_brake)
{
    struct random random = {11};
    struct drive drive;
    for (int i = 0; i < 200000; i++) {
        if (i % 1000 == 0)
            drive_init(&drive, &(struct drive_config){(enum drive_law)(i / 1000 % 2), 25, 35, 15});
        struct drive_input in = {.duty = NAN, .cruise_button = random_below(&random, 5) == 0};
        in.speed_kmh = any(&random, 40);
        in.throttle = any(&random, 1);
        in.brake = random_below(&random, 3) ? 0 : any(&random, 1);
        in.cap_kmh = any(&random, 30);
        in.discharge_max_a = any(&random, 50);
        in.regen_max_a = any(&random, 20);
        const struct drive_output *out = drive_step(&drive, &in, any(&random, 0.04));

        float regen_a = fminf(fmaxf(in.regen_max_a, 0), 15);
        assert_between(out->motor_a, -regen_a, fminf(fmaxf(in.discharge_max_a, 0), 35));
        assert_between(out->cap_kmh, 0, 25);
        if (in.brake > 0.05f)
            assert_true(out->motor_a <= -fminf(15 * in.brake, regen_a) && !out->cruising);
        if (isnan(in.speed_kmh) || (!(in.throttle > 0) && !out->cruising))
            assert_true(out->motor_a <= 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_reaches_40_kmh_within_a_second_and_a_half_of_open_loop),
        cmocka_unit_test(it_holds_20_kmh_on_a_5_percent_slope_where_open_loop_cannot),
        cmocka_unit_test(the_throttle_alone_holds_20_kmh_uphill),
        cmocka_unit_test(both_65_and_136_kg_reach_30_kmh_with_under_3_percent_overshoot),
        cmocka_unit_test(one_tuning_is_stable_on_a_kick_scooter_and_a_moped),
        cmocka_unit_test(the_spindle_stretches_with_the_fifth_root_of_its_rate),
        cmocka_unit_test(a_long_shortage_of_current_leaves_no_windup),
        cmocka_unit_test(easing_the_throttle_coasts_down_to_the_new_speed),
        cmocka_unit_test(the_brake_the_button_the_throttle_and_a_fault_each_end_cruise),
        cmocka_unit_test(a_cap_comes_in_gradually_and_holds_downhill_under_either_law),
        cmocka_unit_test(for_any_input_limits_hold_and_no_cap_weakens_the_brake),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "agent/core/control.h"
#include "common/wire/gauge_state.h"
#include "common/wire/model_file.h"
#include "tests/unit/rig.h"

static struct cell_model model;
static struct control control;
static struct control_input input;
static const struct control_output *const output = &control.output;

static void start(float bank_v)
{
    model_default(CHEMISTRY_NMC, &model);
    control_init(&control, &(struct control_config){
                               .type = type_of(CHEMISTRY_NMC, 10, 3),
                               .model = &model,
                               .method = METHOD_COUNTING,
                               .drive = {DRIVE_MUSCLE, .top_kmh = 25, .motor_max_a = 30, .brake_max_a = 15},
                           });
    control_input_clear(&input);
    input.monitor.reading.current_a = input.monitor.reading.speed_kmh = 0;
    for (int bank = 0; bank < 10; bank++) {
        input.monitor.reading.bank_v[bank] = bank_v;
        input.monitor.reading.bank_temp_c[bank] = 25;
    }
}

static void run(int seconds)
{
    for (int step = 0; step < 50 * seconds; step++)
        control_step(&control, &input, 0.02f);
}

TEST(the_gauge_gets_every_coulomb_of_a_chopped_current_about_once_a_second)
{
    start(3.9f);
    control_step(&control, &input, 0);
    float depth_ah = output->monitor.estimate.depth_ah;
    int runs = 0;
    for (int step = 0; step < 50 * 360; step++) {
        input.monitor.reading.current_a = step % 5 == 0 ? 10 : 0;
        runs += control_step(&control, &input, 0.02f)->monitor.estimated;
    }
    assert_between(runs, 360, 410);
    assert_near(output->monitor.estimate.depth_ah - depth_ah, 0.2, 0.002);
}

TEST(the_lowest_cap_rules_and_is_named)
{
    start(3.8f);
    input.throttle = 1;
    run(2);
    assert_int_equal(output->capped_by, CAP_NONE);
    assert_near(output->drive.target_kmh, 25, 0.01);

    input.speed_cap_kmh = 20;
    run(20);
    assert_int_equal(output->capped_by, CAP_OPERATOR);
    assert_near(output->drive.target_kmh, 20, 0.01);

    input.destination_km = range_curve_at(&output->monitor.range_curve, 12);
    run(30);
    assert_int_equal(output->capped_by, CAP_DESTINATION);
    assert_between(output->drive.target_kmh, 3, 12);

    input.destination_km = 500;
    run(1);
    assert_true(output->cannot_arrive);
}

TEST(heat_caps_the_speed_before_it_cuts_the_motor_and_lights_the_thermal_light)
{
    start(3.8f);
    input.throttle = 1;
    for (int bank = 0; bank < 10; bank++)
        input.monitor.reading.bank_temp_c[bank] = 44;
    run(30);
    assert_int_equal(output->capped_by, CAP_PROTECTION);
    assert_between(output->drive.target_kmh, 6, 15);
    assert_true(output->drive.motor_a > 0 && !output->lights.thermal);

    input.monitor.reading.bank_temp_c[4] = 45;
    run(1);
    assert_true(output->drive.motor_a == 0 && output->lights.thermal);
}

TEST(each_banks_lights_show_its_own_charge_and_a_dead_bank_is_unlit)
{
    start(3.7f);
    const float banks_v[] = {4.1f, 3.6f, 3.2f, 2.3f, 0};
    const enum bank_light lights[] = {LIGHT_GREEN, LIGHT_YELLOW, LIGHT_RED, LIGHT_UNLIT, LIGHT_UNLIT};
    memcpy(input.monitor.reading.bank_v, banks_v, sizeof banks_v);
    run(600);
    for (int bank = 0; bank < 5; bank++)
        assert_int_equal(output->lights.banks[bank], lights[bank]);
}

TEST(full_and_low_are_signalled)
{
    start(4.19f);
    run(11);
    assert_true(output->monitor.full && output->regen_limited && !output->monitor.low);
    start(3.2f);
    run(11);
    assert_true(output->monitor.low && !output->monitor.full && !output->regen_limited);
}

TEST(another_pack_starts_without_the_last_ones_latch)
{
    start(3.8f);
    input.monitor.reading.current_a = 50;
    run(1);
    input.monitor.reading.current_a = 0;
    run(10);
    assert_false(output->monitor.protection.discharge_allowed);
    control_swap_pack(&control, "", NULL);
    run(1);
    assert_true(output->monitor.protection.discharge_allowed);
}

static void set_banks(float bank_v)
{
    for (int bank = 0; bank < 10; bank++)
        input.monitor.reading.bank_v[bank] = bank_v;
}

static void swap_back(enum method_id method, float left_v, float away_s)
{
    start(left_v);
    gauge_init(&control.monitor.gauge, &control.monitor.type, &model, method);
    run(11);
    AUTO_JSON json_object *remembered = gauge_state_save(&control.monitor.gauge);
    control_swap_pack(&control, "", NULL);
    struct error err;
    assert_true(gauge_state_restore(&control.monitor.gauge, remembered, &err));
    gauge_skip(&control.monitor.gauge, away_s);
}

TEST(a_pack_that_left_empty_and_comes_back_full_never_shows_its_old_charge)
{
    const float aways_s[] = {3600, 7 * 86400, INFINITY};
    const enum method_id by_voltage[] = {METHOD_COUNTING, METHOD_FUEL_GAUGE, METHOD_FUSED};
    for (size_t method = 0; method < COUNT_OF(by_voltage); method++) {
        for (size_t away = 0; away < COUNT_OF(aways_s); away++) {
            for (int left_mv = 2800; left_mv <= 3600; left_mv += 200) {
                swap_back(by_voltage[method], (float)left_mv / 1000, aways_s[away]);
                set_banks(NAN);
                assert_true(isnan(control_step(&control, &input, 0)->monitor.estimate.soc_pct) &&
                            isnan(output->monitor.range_km));
                set_banks(4.17f);
                for (int second = 0; second < 20; second++) {
                    assert_between(control_step(&control, &input, 1)->monitor.estimate.soc_pct, 90, 100);
                    assert_false(output->monitor.low);
                }
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gauge_gets_every_coulomb_of_a_chopped_current_about_once_a_second),
        cmocka_unit_test(the_lowest_cap_rules_and_is_named),
        cmocka_unit_test(heat_caps_the_speed_before_it_cuts_the_motor_and_lights_the_thermal_light),
        cmocka_unit_test(each_banks_lights_show_its_own_charge_and_a_dead_bank_is_unlit),
        cmocka_unit_test(full_and_low_are_signalled),
        cmocka_unit_test(another_pack_starts_without_the_last_ones_latch),
        cmocka_unit_test(a_pack_that_left_empty_and_comes_back_full_never_shows_its_old_charge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

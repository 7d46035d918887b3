/* Protection with sensors that lie, die or were never fitted. */
#include "tests/unit/rig.h"

TEST(sentinels_and_silence_never_pass_for_data_and_fail_safe_until_they_end)
{
    struct rig rig;
    const struct {
        float *sensor;
        const float *screened;
        float value;
        enum event_kind kind;
    } cases[] = {
        {&rig.reading.bank_v[2], &rig.verdict.reading.bank_v[2], 0, EVENT_VOLTAGE_SENSOR_FAULT},
        {&rig.reading.bank_v[2], &rig.verdict.reading.bank_v[2], 65.535f, EVENT_VOLTAGE_SENSOR_FAULT},
        {&rig.reading.bank_v[2], &rig.verdict.reading.bank_v[2], NAN, EVENT_VOLTAGE_SENSOR_FAULT},
        {&rig.reading.voltage_v, &rig.verdict.reading.voltage_v, 0, EVENT_VOLTAGE_SENSOR_FAULT},
        {&rig.reading.voltage_v, &rig.verdict.reading.voltage_v, 8, EVENT_VOLTAGE_SENSOR_FAULT},
        {&rig.reading.current_a, &rig.verdict.reading.current_a, -3000, EVENT_CURRENT_SENSOR_FAULT},
        {&rig.reading.current_a, &rig.verdict.reading.current_a, INFINITY, EVENT_CURRENT_SENSOR_FAULT},
        {&rig.reading.bank_temp_c[1], &rig.verdict.reading.bank_temp_c[1], -40, EVENT_TEMPERATURE_SENSOR_FAULT},
        {&rig.reading.bank_temp_c[1], &rig.verdict.reading.bank_temp_c[1], -39, EVENT_TEMPERATURE_SENSOR_FAULT},
        {&rig.reading.bank_temp_c[1], &rig.verdict.reading.bank_temp_c[1], NAN, EVENT_TEMPERATURE_SENSOR_FAULT},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        rig_init(&rig, 4);
        rig.reading.voltage_v = 15.2f;
        rig_run(&rig, 1);
        float sound = *cases[i].sensor;
        *cases[i].sensor = cases[i].value;
        rig_step(&rig);
        assert_true(isnan(*cases[i].screened));
        rig_run(&rig, 2);
        assert_allows(rig, false, false);
        *cases[i].sensor = sound;
        rig_run(&rig, 3);
        assert_allows(rig, true, true);
        assert_int_equal(rig.raised, BIT(cases[i].kind));
        assert_int_equal(rig.event_count, 2);
    }
}

TEST(a_sensor_that_was_never_there_is_no_fault)
{
    struct rig rig;
    rig_init(&rig, 10);
    pack_reading_clear(&rig.reading);
    rig.reading.voltage_v = 38;
    rig_run(&rig, 10);
    assert_allows(rig, true, true);
    assert_int_equal(rig.event_count, 0);

    rig_move_to(&rig, &rig.reading.voltage_v, 42.5f, 0.2f);
    assert_allows(rig, false, true);
}

TEST(nothing_flows_without_any_voltage)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_set_banks(&rig, NAN, 25);
    rig_step(&rig);
    assert_allows(rig, false, false);
    rig_run(&rig, 2);
    assert_int_equal(rig.raised, BIT(EVENT_VOLTAGE_SENSOR_FAULT));
}

TEST(a_voltage_that_ignores_the_load_is_stale)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_run(&rig, 1);
    rig.reading.current_a = 15;
    rig_set_banks(&rig, 3.6f, 25);
    rig.reading.bank_v[3] = 3.8f;
    rig_run(&rig, 23);
    assert_true(rig.last.kind == EVENT_VOLTAGE_SENSOR_FAULT && rig.last.bank == 3);
    rig.reading.bank_v[3] = 3.6f;
    rig_run(&rig, 4);
    assert_allows(rig, true, true);
}

TEST(a_hot_bank_whose_sensor_dies_stays_tripped)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.reading.bank_temp_c[0] = 50;
    rig_run(&rig, 2);
    rig.reading.bank_temp_c[0] = NAN;
    rig_run(&rig, 60);
    assert_true(protection_is_active(&rig.protection, EVENT_OVER_TEMPERATURE));
}

TEST(a_high_bank_whose_sensor_dies_stays_tripped)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.reading.bank_v[2] = 4.3f;
    rig_run(&rig, 2);
    rig.reading.bank_v[2] = NAN;
    rig_run(&rig, 60);
    assert_true(protection_is_active(&rig.protection, EVENT_OVER_VOLTAGE));
}

TEST(every_restored_trip_lets_go_though_its_sensor_is_no_longer_fitted)
{
    for (int thermometers = 0; thermometers <= 1; thermometers++) {
        struct rig rig;
        rig_init(&rig, 4);
        rig.dt_s = 1;
        rig.reading.current_a = NAN;
        for (int bank = thermometers; bank < 4; bank++)
            rig.reading.bank_temp_c[bank] = NAN;
        for (const struct event_type *type = event_types; type->name; type++)
            protection_restore(&rig.protection, type->kind, 3);
        rig_run(&rig, 700);
        assert_allows(rig, false, false);
        rig.reset = true;
        rig_run(&rig, 2);
        assert_allows(rig, true, true);
    }
}

TEST(a_restored_trip_stands_while_the_board_has_yet_to_answer)
{
    struct rig rig;
    rig_init(&rig, 4);
    pack_reading_clear(&rig.reading);
    protection_restore(&rig.protection, EVENT_OVER_TEMPERATURE, 0);
    rig_run(&rig, 60);
    assert_true(protection_is_active(&rig.protection, EVENT_OVER_TEMPERATURE));
}

TEST(flat_voltages_under_a_load_hide_no_event_and_no_value_past_a_limit)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.dt_s = 1;
    rig_run(&rig, 5);
    rig.reading.current_a = 15;
    rig_run(&rig, 30);
    assert_true(rig.raised & BIT(EVENT_VOLTAGE_SENSOR_FAULT));

    const float past_v[] = {4.25f, 4.25f, 2.4f, 2.4f};
    for (int bank = 0; bank < 4; bank++) {
        rig.raised = 0;
        rig.reading.bank_v[bank] = past_v[bank];
        rig.reading.current_a = 0;
        rig_run(&rig, 1);
        rig.reading.current_a = 15;
        rig_run(&rig, 30);
        assert_true(rig.raised & BIT(past_v[bank] > 4.2f ? EVENT_OVER_VOLTAGE : EVENT_UNDER_VOLTAGE));
        assert_near(rig.verdict.reading.bank_v[bank], past_v[bank], 0);
        rig.reading.bank_v[bank] = 3.8f;
        rig_run(&rig, 12);
    }
    rig.reading.bank_temp_c[1] = 45;
    rig_run(&rig, 1);
    assert_true(rig.raised & BIT(EVENT_OVER_TEMPERATURE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sentinels_and_silence_never_pass_for_data_and_fail_safe_until_they_end),
        cmocka_unit_test(a_sensor_that_was_never_there_is_no_fault),
        cmocka_unit_test(nothing_flows_without_any_voltage),
        cmocka_unit_test(a_voltage_that_ignores_the_load_is_stale),
        cmocka_unit_test(a_hot_bank_whose_sensor_dies_stays_tripped),
        cmocka_unit_test(a_high_bank_whose_sensor_dies_stays_tripped),
        cmocka_unit_test(every_restored_trip_lets_go_though_its_sensor_is_no_longer_fitted),
        cmocka_unit_test(a_restored_trip_stands_while_the_board_has_yet_to_answer),
        cmocka_unit_test(flat_voltages_under_a_load_hide_no_event_and_no_value_past_a_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The rules on voltage, temperature and charge, and their limits. */
#include "common/wire/limit_fields.h"
#include "common/wire/type_checks.h"
#include "tests/unit/rig.h"

/* The paper's module and its 72 V stack, and the ends of the range. */
static const int sizes[] = {4, 20, 1, 32};
static const float periods_s[] = {0.02f, 1, 120};

static void warm_to(struct rig *rig, float temp_c)
{
    float now_c = rig->reading.bank_temp_c[0];
    while (now_c != temp_c) {
        now_c += fmaxf(-0.3f * rig->dt_s, fminf(0.3f * rig->dt_s, temp_c - now_c));
        rig_set_banks(rig, 3.8f, now_c);
        rig_step(rig);
    }
    rig_run(rig, fmaxf(11, rig->dt_s));
}

static void on_every_size_and_rate(void (*check)(struct rig *rig, int last_bank))
{
    for (size_t size = 0; size < sizeof sizes / sizeof *sizes; size++) {
        for (size_t period = 0; period < sizeof periods_s / sizeof *periods_s; period++) {
            struct rig rig;
            rig_init(&rig, sizes[size]);
            rig.dt_s = periods_s[period];
            rig.reading.current_a = 1;
            rig_step(&rig);
            assert_allows(rig, true, true);
            check(&rig, sizes[size] - 1);
        }
    }
}

static void check_over_voltage(struct rig *rig, int bank)
{
    rig_move_to(rig, &rig->reading.bank_v[bank], 4.204f, 0.1f);
    rig_run(rig, fmaxf(5, rig->dt_s));
    assert_allows(*rig, true, true);
    assert_true(rig->limits.regen_a == 0);

    rig->reading.bank_v[bank] = 4.21f;
    rig_run(rig, fmaxf(1, rig->dt_s));
    assert_allows(*rig, false, true);
    assert_true(rig->raised & BIT(EVENT_OVER_VOLTAGE));

    rig->reading.bank_v[bank] = 4.18f;
    rig_run(rig, fmaxf(20, rig->dt_s));
    assert_allows(*rig, false, true);
    rig->reading.bank_v[bank] = 4.14f;
    rig_run(rig, fmaxf(5, rig->dt_s));
    assert_allows(*rig, true, true);
    assert_true(rig->last.kind == EVENT_OVER_VOLTAGE && rig->last.cleared && rig->last.bank == bank);
}

TEST(a_bank_above_4v2_stops_only_charge_and_a_few_mv_do_not)
{
    on_every_size_and_rate(check_over_voltage);
}

static void check_under_voltage(struct rig *rig, int bank)
{
    /* Nearly empty and under load, as a bank that falls so far in any other state has collapsed. */
    protection_init(&rig->protection);
    rig_set_banks(rig, 3.4f, 25);
    rig->reading.current_a = 2;
    rig_move_to(rig, &rig->reading.bank_v[bank], 2.5f, 0.1f);
    rig_run(rig, fmaxf(5, rig->dt_s));
    assert_allows(*rig, true, true);
    rig->reading.bank_v[bank] = 2.49f;
    rig_run(rig, fmaxf(1, rig->dt_s));
    assert_allows(*rig, true, false);
    assert_true(rig->last.kind == EVENT_UNDER_VOLTAGE && rig->last.bank == bank);

    rig->reading.current_a = 0;
    rig_move_to(rig, &rig->reading.bank_v[bank], 3.3f, 0.1f);
    rig_run(rig, 120);
    assert_allows(*rig, true, false);

    rig->reading.current_a = -5;
    rig_run(rig, 240);
    assert_allows(*rig, true, true);
}

TEST(a_bank_below_2v5_stops_only_discharge_until_charged_however_it_rebounds)
{
    on_every_size_and_rate(check_under_voltage);
}

TEST(a_sag_in_a_pack_that_rests_well_above_empty_releases_by_itself)
{
    struct rig rig;
    rig_init(&rig, 1);
    rig.reading.current_a = 8;
    rig_move_to(&rig, &rig.reading.bank_v[0], 2.3f, 0.1f);
    assert_allows(rig, true, false);
    rig.reading.current_a = 0;
    rig_move_to(&rig, &rig.reading.bank_v[0], 3.7f, 0.1f);
    rig_run(&rig, 10);
    assert_allows(rig, true, true);
}

static void check_temperatures(struct rig *rig, int bank)
{
    warm_to(rig, 44.9f);
    assert_allows(*rig, true, true);
    rig->reading.bank_temp_c[bank] = 45;
    rig_run(rig, fmaxf(1, rig->dt_s));
    assert_allows(*rig, false, false);
    assert_true(rig->last.kind == EVENT_OVER_TEMPERATURE && rig->last.bank == bank && rig->last.value == 45);
    warm_to(rig, 41);
    assert_allows(*rig, false, false);
    warm_to(rig, 39);
    assert_allows(*rig, true, true);

    warm_to(rig, 0);
    assert_allows(*rig, true, true);
    warm_to(rig, -0.5f);
    assert_allows(*rig, false, true);
    warm_to(rig, -31);
    assert_allows(*rig, false, false);
    warm_to(rig, 1);
    assert_allows(*rig, false, true);
    warm_to(rig, 3);
    assert_allows(*rig, true, true);
}

TEST(everything_stops_at_45_c_and_charge_below_0_c)
{
    on_every_size_and_rate(check_temperatures);
}

TEST(a_voltage_jump_pauses_unless_the_load_explains_it)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_run(&rig, 5);
    rig.reading.current_a = 20;
    rig_set_banks(&rig, 3.3f, 25);
    rig_run(&rig, 19);
    assert_int_equal(rig.event_count, 0);

    rig.reading.bank_v[2] = 2.8f;
    rig_run(&rig, 0.2f);
    assert_allows(rig, false, false);
    assert_true(rig.last.kind == EVENT_VOLTAGE_JUMP && rig.last.bank == 2);
    rig.reading.current_a = 0;
    rig_set_banks(&rig, 3.7f, 25);
    rig_run(&rig, 15);
    assert_allows(rig, true, true);
}

TEST(one_bad_sample_trips_nothing_but_a_flickering_fault_does)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_run(&rig, 1);
    struct pack_reading sound = rig.reading;
    rig.reading.current_a = 80;
    rig.reading.bank_v[0] = 4.6f;
    rig.reading.bank_temp_c[1] = 90;
    rig_step(&rig);
    rig.reading = sound;
    rig_run(&rig, 10);
    assert_int_equal(rig.event_count, 0);

    for (int step = 0; step < 250; step++) {
        rig.reading.bank_temp_c[1] = step % 2 ? 46 : 44;
        rig_step(&rig);
    }
    assert_true(rig.raised & BIT(EVENT_OVER_TEMPERATURE));
}

TEST(low_charge_warns_once_and_a_wrong_estimate_blocks_nothing)
{
    struct rig rig;
    rig_init(&rig, 4);
    for (int i = 0; i < 10; i++) {
        rig.soc_pct = i % 2 ? 0 : 17;
        rig_run(&rig, 10);
    }
    assert_int_equal(rig.raised, BIT(EVENT_LOW_CHARGE));
    assert_int_equal(rig.event_count, 1);
    assert_true(rig.limits.discharge_a > 5);
    rig.soc_pct = 21;
    rig_run(&rig, 5);
    assert_true(rig.last.cleared);
}

TEST(full_is_signalled_once_the_current_has_tapered)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_set_banks(&rig, 4.2f, 25);
    rig.reading.current_a = -2;
    rig_run(&rig, 60);
    assert_int_equal(rig.raised, 0);
    rig.reading.current_a = -0.4f;
    rig_run(&rig, 10);
    assert_int_equal(rig.raised, BIT(EVENT_FULL));
}

TEST(charging_a_frozen_pack_warns_but_braking_does_not)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig_set_banks(&rig, 3.8f, -5);
    rig.reading.current_a = -3;
    rig_run(&rig, 20);
    assert_int_equal(rig.raised, BIT(EVENT_TOO_COLD_TO_CHARGE));
    rig_run(&rig, 41);
    assert_true(rig.raised & BIT(EVENT_CHARGED_WHILE_COLD));
}

TEST(default_limits_suit_every_chemistry_and_size)
{
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        for (int parallel = 1; parallel <= PARALLEL_MAX; parallel++) {
            for (int size = 0; size < 3; size++) {
                struct battery_type type = type_of(chemistry, 4, parallel);
                type.cell.capacity_ah = (const float[]){CELL_MIN_AH, 3, CELL_MAX_AH}[size];
                protection_limits_unset(&type.limits);
                battery_type_fill_limits(&type);
                assert_null(battery_type_problem(&type));
                for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
                    assert_between(*protection_limit_at(&type.limits, field), field->min, field->max);
            }
        }
    }
    assert_near(type_of(CHEMISTRY_NMC, 20, 10).limits.trip_current_a, 69, 0.01);
}

TEST(working_currents_follow_a_lowered_trip_and_may_not_pass_it)
{
    struct battery_type type = type_of(CHEMISTRY_NMC, 4, 3);
    protection_limits_unset(&type.limits);
    type.limits.trip_current_a = 10;
    battery_type_fill_limits(&type);
    assert_null(battery_type_problem(&type));
    type.limits.max_discharge_a = 10;
    assert_contains(battery_type_problem(&type), "max_discharge_a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bank_above_4v2_stops_only_charge_and_a_few_mv_do_not),
        cmocka_unit_test(a_bank_below_2v5_stops_only_discharge_until_charged_however_it_rebounds),
        cmocka_unit_test(a_sag_in_a_pack_that_rests_well_above_empty_releases_by_itself),
        cmocka_unit_test(everything_stops_at_45_c_and_charge_below_0_c),
        cmocka_unit_test(a_voltage_jump_pauses_unless_the_load_explains_it),
        cmocka_unit_test(one_bad_sample_trips_nothing_but_a_flickering_fault_does),
        cmocka_unit_test(low_charge_warns_once_and_a_wrong_estimate_blocks_nothing),
        cmocka_unit_test(full_is_signalled_once_the_current_has_tapered),
        cmocka_unit_test(charging_a_frozen_pack_warns_but_braking_does_not),
        cmocka_unit_test(default_limits_suit_every_chemistry_and_size),
        cmocka_unit_test(working_currents_follow_a_lowered_trip_and_may_not_pass_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "agent/sim/experiments/charge_trial.h"
#include "tests/unit/rig.h"

static struct charge_trial trial;

/* With a longer period than a real charger's, to be quick. */
static struct charge_setup setup_for(enum chemistry chemistry, double soc)
{
    struct charge_setup setup = charge_setup_for(chemistry);
    setup.period_s = 1;
    setup.pack.soc = soc;
    setup.charger.channels = 1;
    if (chemistry == CHEMISTRY_LEAD_ACID)
        setup.type.series = 1;
    return setup;
}

static void run_for(double seconds)
{
    for (double end_s = trial.record.time_s + seconds; trial.record.time_s < end_s;)
        charge_trial_step(&trial);
}

static void finish(void)
{
    while (charge_trial_step(&trial))
        assert_true(trial.record.time_s < 30 * 3600);
}

static void charge(const struct charge_setup *setup)
{
    charge_trial_init(&trial, setup);
    finish();
}

static void assert_full_within_limits(void)
{
    const struct protection_limits *limits = &trial.setup.type.limits;
    assert_between(trial.record.max_a, 0, limits->max_charge_a);
    assert_between(trial.record.max_bank_v, 0, limits->bank_max_v);
    assert_between(trial.record.max_temp_c, 0, limits->max_temp_c);
    for (int i = 0; i < trial.setup.charger.channels; i++)
        assert_between(sim_pack_truth(&trial.batteries[i]).soc, 0.97, 1.02);
    assert_false(trial.record.raised & (BIT(EVENT_OVER_VOLTAGE) | BIT(EVENT_CHARGE_TIMED_OUT)));
}

TEST(every_chemistry_goes_from_empty_to_full_within_its_limits_and_only_lead_acid_floats)
{
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        struct charge_setup setup = setup_for(chemistry, 0);
        charge(&setup);
        assert_full_within_limits();
        uint64_t stages = BIT(CHARGE_CHECK) | BIT(CHARGE_PRECHARGE) | BIT(CHARGE_CONSTANT_CURRENT) |
                          BIT(CHARGE_CONSTANT_VOLTAGE) |
                          BIT(chemistry == CHEMISTRY_LEAD_ACID ? CHARGE_FLOAT : CHARGE_DONE);
        assert_int_equal(trial.record.stages & ~BIT(CHARGE_OFF), stages);
        assert_true(trial.record.raised & BIT(EVENT_FULL));

        run_for(3600);
        if (chemistry == CHEMISTRY_LEAD_ACID)
            assert_between(trial.batteries[0].voltage_v, 13.4, 13.7);
        else
            assert_true(trial.outputs[0].duty == 0);
    }
}

TEST(the_other_regulators_finish_a_charge_too)
{
    for (enum regulator_kind kind = REGULATOR_INTEGRAL; kind < REGULATOR_KIND_COUNT; kind++) {
        struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.7);
        setup.charger.regulator = kind;
        charge(&setup);
        assert_between(sim_pack_truth(&trial.batteries[0]).soc, 0.97, 1.02);
        assert_int_equal(trial.record.raised, BIT(EVENT_FULL));
    }
}

TEST(four_channels_each_finish_in_their_own_time)
{
    struct charge_setup setup = charge_setup_for(CHEMISTRY_LEAD_ACID);
    charge_trial_init(&trial, &setup);
    for (int i = 0; i < 4; i++)
        sim_pack_set_bank_soc(&trial.batteries[i], 0, 0.95 - 0.15 * i);
    while (trial.outputs[0].stage != CHARGE_FLOAT)
        assert_true(charge_trial_step(&trial));
    assert_int_equal(trial.outputs[3].stage, CHARGE_CONSTANT_CURRENT);
    finish();
    assert_full_within_limits();
}

TEST(pulses_keep_to_the_rating_and_are_slower_and_cooler_than_constant_current)
{
    struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.6);
    charge(&setup);
    struct charge_record steady = trial.record;
    setup.charger.pulsed = true;
    setup.period_s = 0.2;
    charge(&setup);
    assert_full_within_limits();
    assert_true(trial.record.stages & BIT(CHARGE_PULSES));
    assert_int_equal(trial.charger.channels[0].sequence.pulse_level, 4);
    assert_between(trial.record.to_80_pct_s / steady.to_80_pct_s, 10.0 / 9, 1.3);
    assert_true(trial.record.heat_j < steady.heat_j);
}

TEST(a_sulphated_battery_is_recovered)
{
    struct charge_setup setup = setup_for(CHEMISTRY_LEAD_ACID, 0.2);
    charge_trial_init(&trial, &setup);
    trial.batteries[0].banks[0].cell.sulphation = 0.6;
    finish();
    assert_true(trial.record.raised & BIT(EVENT_SULPHATION));
    assert_between(trial.batteries[0].banks[0].cell.sulphation, 0, 0.15);
    assert_full_within_limits();
}

TEST(a_hot_battery_is_charged_slowly_and_a_frozen_one_only_once_it_has_thawed)
{
    struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.3);
    setup.pack.ambient_c = 44;
    charge_trial_init(&trial, &setup);
    run_for(600);
    assert_true(trial.outputs[0].stage == CHARGE_PAUSED && trial.record.max_a == 0);
    trial.batteries[0].ambient_c = 39;
    finish();
    assert_full_within_limits();

    setup.pack.ambient_c = -5;
    charge_trial_init(&trial, &setup);
    run_for(600);
    assert_true(trial.outputs[0].stage == CHARGE_PAUSED && trial.record.max_a == 0);
    trial.batteries[0].ambient_c = 15;
    finish();
    assert_full_within_limits();
}

TEST(a_battery_that_never_fills_times_out_until_unplugged)
{
    struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.5);
    setup.type.limits.max_charge_h = 2;
    charge_trial_init(&trial, &setup);
    for (int bank = 0; bank < 4; bank++)
        trial.batteries[0].banks[bank].leak_a = 0.7;
    finish();
    assert_int_equal(trial.outputs[0].stage, CHARGE_TIMED_OUT);
    assert_near(trial.record.time_s, 7200, 10);
    run_for(600);
    assert_true(trial.outputs[0].duty == 0);

    trial.plugged_in = false;
    charge_trial_step(&trial);
    assert_true(trial.verdict.events.items[0].kind == EVENT_CHARGE_TIMED_OUT && trial.verdict.events.items[0].cleared);
    trial.plugged_in = true;
    run_for(20);
    assert_true(trial.outputs[0].duty > 0);
}

TEST(a_dead_bank_or_a_battery_of_another_kind_is_refused_until_swapped)
{
    const float offsets_v[] = {-2.5f, 1};
    for (int i = 0; i < 2; i++) {
        struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.5);
        charge_trial_init(&trial, &setup);
        trial.batteries[0].banks[1].voltage_sensor.offset = offsets_v[i];
        finish();
        assert_int_equal(trial.outputs[0].stage, CHARGE_REFUSED);
        assert_true(trial.record.raised & BIT(EVENT_CHARGE_REFUSED));
        assert_true(trial.record.max_a == 0);

        trial.batteries[0].banks[1].voltage_sensor.offset = 0;
        charger_restart(&trial.charger);
        run_for(60);
        assert_int_equal(trial.outputs[0].stage, CHARGE_CONSTANT_CURRENT);
    }
}

TEST(a_channel_whose_sensor_fails_lets_no_current_run_away)
{
    const enum sim_sensor_fault faults[] = {SIM_SENSOR_SILENT, SIM_SENSOR_OPEN, SIM_SENSOR_STUCK};
    for (int i = 0; i < 6; i++) {
        struct charge_setup setup = setup_for(CHEMISTRY_NMC, 0.3);
        setup.period_s = 0.02;
        charge_trial_init(&trial, &setup);
        run_for(i % 3 == 2 ? 7.05 : 20);
        struct sim_converter *converter = &trial.converters[0];
        (i < 3 ? &converter->current_sensor : &converter->voltage_sensor)->fault = faults[i % 3];
        run_for(30);
        assert_between(trial.record.max_a, 0, 2 * setup.type.limits.max_charge_a);
        assert_between(converter->charge_a, 0, setup.type.limits.max_charge_a);
    }
}

TEST(a_charger_that_cannot_work_is_refused_by_name)
{
    struct charge_setup setup = charge_setup_for(CHEMISTRY_NMC);
    assert_null(charger_config_problem(&setup.charger, &setup.type));
    setup.charger.duty_steps = 255;
    assert_contains(charger_config_problem(&setup.charger, &setup.type), "duty_steps");
    setup.charger.supply_v = 12;
    assert_contains(charger_config_problem(&setup.charger, &setup.type), "supply_v");
    setup.charger.channels = 3;
    assert_contains(charger_config_problem(&setup.charger, &setup.type), "channels");
}

/* A pack that is a voltage behind a resistance, on a charger that is stepped at 50 Hz. */
struct bench {
    struct rig rig;
    struct charger charger;
    struct charger_input input;
    struct channel_output outputs[CHANNELS_MAX];
    float charge_a, max_a;
};

static void bench_init(struct bench *bench, enum regulator_kind kind, float bank_v)
{
    *bench = (struct bench){.input.channels[0].temp_c = NAN};
    rig_init(&bench->rig, 4);
    rig_set_banks(&bench->rig, bank_v, 25);
    charger_init(&bench->charger, &(struct charger_config){1, kind, false, 24, 2000, 0.2f});
}

/* The channel's sensors give a new value only every `held_periods`, and read 0 while it is unplugged. */
static void bench_run(struct bench *bench, int periods, int held_periods)
{
    const struct charger_config *config = &bench->charger.config;
    struct channel_reading *channel = &bench->input.channels[0];
    float pack_v = 4 * bench->rig.reading.bank_v[0];
    for (int period = 0; period < periods; period++) {
        if (period % held_periods == 0) {
            channel->voltage_v = bench->input.present ? pack_v : 0;
            channel->charge_a = bench->charge_a;
        }
        rig_step(&bench->rig);
        charger_step(&bench->charger, &bench->rig.type, &bench->input, 0, bench->rig.limits.charge_a, bench->rig.dt_s,
                     &bench->rig.verdict, bench->outputs);
        bench->charge_a = fmaxf(0, (bench->outputs[0].duty * config->supply_v - pack_v) / config->loop_ohm);
        bench->max_a = fmaxf(bench->max_a, bench->charge_a);
    }
}

TEST(a_sensor_that_is_slower_than_the_loop_causes_no_overshoot)
{
    static struct bench bench;
    for (enum regulator_kind kind = 0; kind < REGULATOR_KIND_COUNT; kind++) {
        for (int held_periods = 1; held_periods <= 50; held_periods += 7) {
            bench_init(&bench, kind, 3.7f);
            bench.input.present = true;
            bench_run(&bench, 6000, held_periods);
            float limit_a = bench.rig.type.limits.max_charge_a;
            assert_between(bench.max_a, 0, 1.02 * limit_a);
            assert_between(bench.charge_a, 0.95 * limit_a, 1.02 * limit_a);
        }
    }
}

TEST(a_channel_that_read_no_voltage_while_unplugged_accepts_a_healthy_pack)
{
    static struct bench bench;
    bench_init(&bench, REGULATOR_FUZZY, 4.05f);
    bench_run(&bench, 1500, 1);
    bench.input.present = true;
    bench_run(&bench, 600, 1);
    assert_int_equal(bench.outputs[0].stage, CHARGE_CONSTANT_CURRENT);

    bench.input.is_unknown = true;
    bench_run(&bench, 1, 1);
    assert_true(bench.outputs[0].stage == CHARGE_PAUSED && bench.outputs[0].duty == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_chemistry_goes_from_empty_to_full_within_its_limits_and_only_lead_acid_floats),
        cmocka_unit_test(the_other_regulators_finish_a_charge_too),
        cmocka_unit_test(four_channels_each_finish_in_their_own_time),
        cmocka_unit_test(pulses_keep_to_the_rating_and_are_slower_and_cooler_than_constant_current),
        cmocka_unit_test(a_sulphated_battery_is_recovered),
        cmocka_unit_test(a_hot_battery_is_charged_slowly_and_a_frozen_one_only_once_it_has_thawed),
        cmocka_unit_test(a_battery_that_never_fills_times_out_until_unplugged),
        cmocka_unit_test(a_dead_bank_or_a_battery_of_another_kind_is_refused_until_swapped),
        cmocka_unit_test(a_channel_whose_sensor_fails_lets_no_current_run_away),
        cmocka_unit_test(a_charger_that_cannot_work_is_refused_by_name),
        cmocka_unit_test(a_sensor_that_is_slower_than_the_loop_causes_no_overshoot),
        cmocka_unit_test(a_channel_that_read_no_voltage_while_unplugged_accepts_a_healthy_pack),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

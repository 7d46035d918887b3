#include "agent/sim/rental.h"
#include "common/base/language.h"
#include "tests/unit/rig.h"

#define EARLY_WARNINGS                                                                                                 \
    (BIT(EVENT_TEMPERATURE_RISING) | BIT(EVENT_HOT_BANK) | BIT(EVENT_WARMING_AT_REST) | BIT(EVENT_DRAINING_AT_REST) |  \
     BIT(EVENT_VOLTAGE_COLLAPSE))

struct bench {
    struct rig rig;
    struct sim_pack pack;
    double time_s;
};

static void bench_init(struct bench *bench, enum chemistry chemistry, int series, double soc)
{
    rig_init(&bench->rig, series);
    bench->rig.type = type_of(chemistry, series, 3);
    bench->rig.dt_s = 2;
    struct sim_pack_options options = sim_pack_typical;
    options.soc = soc;
    sim_pack_init(&bench->pack, &bench->rig.type, &options);
}

/* Stops early at the first early warning. */
static void bench_run(struct bench *bench, double current_a, double seconds)
{
    for (bench->time_s = 0; bench->time_s < seconds && !(bench->rig.raised & EARLY_WARNINGS);) {
        sim_pack_step(&bench->pack, current_a, bench->rig.dt_s);
        sim_pack_read(&bench->pack, &bench->rig.reading);
        rig_step(&bench->rig);
        bench->time_s += bench->rig.dt_s;
    }
}

static void assert_warned(const struct bench *bench, enum event_kind kind, int bank)
{
    assert_int_equal(bench->rig.last.kind, kind);
    assert_int_equal(bench->rig.last.bank, bank);
    assert_true(event_is_alarm(&bench->rig.last));
}

TEST(a_bank_warming_away_from_the_others_on_a_ride_warns_long_before_the_trip)
{
    static struct bench bench;
    bench_init(&bench, CHEMISTRY_NMC, 20, 0.9);
    bench.pack.banks[13].heater_w = 3;
    bench_run(&bench, 5, 3600);
    assert_warned(&bench, EVENT_HOT_BANK, 13);
    assert_between(sim_pack_truth(&bench.pack).max_temp_c, 25, 36);
}

static void assert_warming_at_rest_is_caught(int series, double heater_w, double below_c)
{
    static struct bench bench;
    bench_init(&bench, CHEMISTRY_NMC, series, 0.9);
    bench_run(&bench, 0, 600);
    bench.pack.banks[series / 2].heater_w = heater_w;
    bench_run(&bench, 0, 3600);
    assert_warned(&bench, EVENT_WARMING_AT_REST, series / 2);
    assert_between(sim_pack_truth(&bench.pack).max_temp_c, 25, below_c);
}

TEST(a_bank_warming_with_no_current_warns_sooner_still)
{
    assert_warming_at_rest_is_caught(4, 2, 31);
}

TEST(a_pack_with_one_sensor_warns_when_it_warms_with_no_current)
{
    assert_warming_at_rest_is_caught(1, 4, 38);
}

TEST(a_bank_draining_at_rest_warns_before_it_has_lost_a_tenth)
{
    static struct bench bench;
    for (int i = 0; i < 2; i++) {
        bench_init(&bench, i ? CHEMISTRY_NCA : CHEMISTRY_NMC, 4, i ? 1 : 0.7);
        bench.rig.dt_s = 60;
        bench_run(&bench, 0, 3600);
        bench.pack.banks[2].leak_a = 0.1;
        bench_run(&bench, 0, 10 * 3600);
        assert_warned(&bench, EVENT_DRAINING_AT_REST, 2);
    }
}

TEST(a_rise_of_one_degree_a_second_warns_within_seconds_and_half_that_never)
{
    const float intervals_s[] = {0.02f, 1};
    for (int i = 0; i < 4; i++) {
        struct rig rig;
        rig_init(&rig, 1);
        rig.dt_s = intervals_s[i % 2];
        float per_s = i < 2 ? 1 : 0.5f;
        for (int step = 0; (float)step * rig.dt_s * per_s < 7; step++) {
            rig.reading.bank_temp_c[0] = 20 + (float)step * rig.dt_s * per_s;
            rig_step(&rig);
        }
        assert_int_equal(rig.raised, i < 2 ? BIT(EVENT_TEMPERATURE_RISING) : 0);
    }
}

TEST(a_hard_ride_a_warm_depot_a_charge_and_a_week_on_standby_warn_of_nothing)
{
    static struct bench bench;
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        bench_init(&bench, chemistry, 4, 0.9);
        double one_c_a = battery_type_capacity_ah(&bench.rig.type);
        bench.pack.ambient_c = -10;
        bench_run(&bench, one_c_a, 1200);
        bench.rig.dt_s = 60;
        bench_run(&bench, 0, 4 * 3600);
        bench.pack.ambient_c = 25;
        bench_run(&bench, 0, 4 * 3600);
        for (int minute = 0; minute < 240; minute++)
            bench_run(&bench, sim_pack_charging_current(&bench.pack, one_c_a / 4, bench.rig.type.cell.max_v, 60), 60);
        bench.rig.dt_s = 240;
        bench_run(&bench, one_c_a / 180, 7 * 86400);
        assert_int_equal(bench.rig.raised & EARLY_WARNINGS, 0);
    }
}

TEST(a_healthy_rental_scooter_raises_no_alarm_all_day)
{
    static struct sim_rental rental;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct rig rig;
        rig_init(&rig, 10);
        rig.type = type_of(CHEMISTRY_NMC, 10, 4);
        rig.dt_s = 1;
        struct sim_rental_options options = sim_rental_typical;
        options.seed = seed;
        options.soc = 0.95;
        sim_rental_init(&rental, &rig.type, &options);
        for (int second = 0; second < 12 * 3600 && rental.swaps == 0; second++) {
            struct sim_rental_limits limits = sim_rental_unlimited;
            limits.discharge_max_a = rig.limits.discharge_a;
            sim_rental_step(&rental, &limits, 1);
            rig.reading = rental.reading;
            if (rental.swaps == 0)
                rig_step(&rig);
        }
        assert_true(rental.rides > 2);
        assert_int_equal(rig.raised & ~(BIT(EVENT_FULL) | BIT(EVENT_REGEN_LIMITED)), 0);
    }
}

static void rest_with_pack_voltage(struct rig *rig, float dt_s)
{
    rig_init(rig, 10);
    rig->dt_s = dt_s;
    rig->reading.voltage_v = 38;
    rig_run(rig, 300);
}

static const float periods_s[] = {0.02f, 1, 30, 300};

TEST(a_resting_bank_that_collapses_is_critical_and_no_sensor_fault_even_at_0_v)
{
    const float falls_to_v[] = {3.45f, 2, 0, -0.05f, NAN}; /* a driver may leave out a reading of 0 V */
    for (size_t period = 0; period < COUNT_OF(periods_s); period++) {
        for (size_t i = 0; i < COUNT_OF(falls_to_v); i++) {
            struct rig rig;
            rest_with_pack_voltage(&rig, periods_s[period]);
            rig.reading.bank_v[4] = falls_to_v[i];
            rig.reading.voltage_v = 9 * 3.8f + fmaxf(falls_to_v[i], 0);
            rig_run(&rig, fmaxf(rig.dt_s, 2));
            assert_true(rig.raised & BIT(EVENT_VOLTAGE_COLLAPSE));
            assert_int_equal(rig.protection.rules[rules_find(EVENT_VOLTAGE_COLLAPSE)].bank, 4);
            rig.dt_s = 60;
            rig_run(&rig, 3 * 3600);
            assert_allows(rig, false, false);
            assert_false(rig.raised & BIT(EVENT_VOLTAGE_SENSOR_FAULT));
        }
    }
}

TEST(a_collapse_is_caught_in_several_banks_and_with_current_flowing)
{
    const float currents_a[] = {0, 0.3f, -2, 5};
    for (size_t i = 0; i < COUNT_OF(currents_a); i++) {
        for (int fallen = 1; fallen <= 3; fallen++) {
            for (int to_v = 0; to_v <= 2; to_v++) {
                struct rig rig;
                rig_init(&rig, 10);
                rig.dt_s = 1;
                rig.reading.current_a = currents_a[i];
                rig.reading.voltage_v = 38;
                rig_run(&rig, 300);
                for (int bank = 2; bank < 2 + fallen; bank++)
                    rig.reading.bank_v[bank] = (float)to_v;
                rig.reading.voltage_v -= (float)fallen * (3.8f - (float)to_v);
                rig_run(&rig, 3);
                assert_true(rig.raised & BIT(EVENT_VOLTAGE_COLLAPSE));
                assert_false(rig.raised & BIT(EVENT_VOLTAGE_SENSOR_FAULT));
            }
        }
    }
}

TEST(a_slow_collapse_on_a_ride_is_caught_below_any_exhausted_bank)
{
    struct rig rig;
    rig_init(&rig, 10);
    rig.dt_s = 1;
    rig.reading.current_a = 5;
    rig_move_to(&rig, &rig.reading.bank_v[2], 2.1f, 0.02f);
    assert_false(rig.raised & BIT(EVENT_VOLTAGE_COLLAPSE));
    rig_move_to(&rig, &rig.reading.bank_v[2], 1, 0.02f);
    assert_true(rig.raised & BIT(EVENT_VOLTAGE_COLLAPSE));
}

TEST(one_bad_row_in_a_second_is_no_collapse)
{
    struct rig rig;
    rest_with_pack_voltage(&rig, 1);
    for (int row = 0; row < 20; row++) {
        rig.reading.bank_v[4] = row == 5 ? 0 : 3.8f;
        rig.reading.voltage_v = 9 * 3.8f + rig.reading.bank_v[4];
        rig_step(&rig);
    }
    assert_int_equal(rig.raised & EARLY_WARNINGS, 0);
}

TEST(a_worn_bank_that_ends_a_ride_is_no_collapse)
{
    static struct bench bench;
    for (int amps = 1; amps <= 16; amps *= 4) {
        bench_init(&bench, CHEMISTRY_NMC, 10, 0.6);
        bench.pack.banks[3].leak_a = 0.5 * amps; /* as good as a third less capacity */
        while (!(bench.rig.raised & (BIT(EVENT_UNDER_VOLTAGE) | BIT(EVENT_VOLTAGE_COLLAPSE)))) {
            sim_pack_step(&bench.pack, amps, bench.rig.dt_s);
            sim_pack_read(&bench.pack, &bench.rig.reading);
            rig_step(&bench.rig);
        }
        bench.pack.banks[3].leak_a = 0;
        bench.rig.raised &= BIT(EVENT_VOLTAGE_COLLAPSE);
        bench_run(&bench, 0, 60);
        assert_false(bench.rig.raised & BIT(EVENT_VOLTAGE_COLLAPSE));
    }
}

TEST(a_broken_sense_wire_is_no_collapse)
{
    const float reads_v[][2] = {{0, 3.8f}, {NAN, 3.8f}, {0, 7.6f}, {2.6f, 5}}; /* the bank and its neighbour */
    for (size_t i = 0; i < 2 * COUNT_OF(reads_v); i++) {
        struct rig rig;
        rig_init(&rig, 10);
        rig.reading.voltage_v = i % 2 ? 38 : NAN;
        rig_run(&rig, 5);
        memcpy(&rig.reading.bank_v[4], reads_v[i / 2], sizeof reads_v[0]);
        rig_run(&rig, 10);
        assert_allows(rig, false, false);
        assert_int_equal(rig.raised & EARLY_WARNINGS, 0);
    }
}

TEST(a_weak_bank_that_falls_away_on_a_ride_between_two_readings_is_no_collapse)
{
    struct rig rig;
    rest_with_pack_voltage(&rig, 300);
    rig_set_banks(&rig, 3.7f, 25);
    rig.reading.bank_v[4] = 3.1f;
    rig.reading.voltage_v = 36.4f;
    rig_run(&rig, 900);
    assert_int_equal(rig.raised & EARLY_WARNINGS, 0);
}

TEST(whole_degree_sensors_that_flicker_warn_of_nothing_and_still_catch_a_warming_bank)
{
    const float intervals_s[] = {1, 2, 10, 30};
    for (size_t i = 0; i < COUNT_OF(intervals_s); i++) {
        struct random random = {i + 1};
        struct rig rig;
        rig_init(&rig, 4);
        rig.dt_s = intervals_s[i];
        float extra_c = 0;
        for (int row = 0; row < 9000 && !(rig.raised & EARLY_WARNINGS); row++) {
            extra_c += row < 4000 ? 0 : rig.dt_s / 60; /* a degree a minute */
            for (int bank = 0; bank < 4; bank++) {
                float flicker_c = row % 20 == 5 * bank ? 2 : (float)random_between(&random, -0.3, 0.3);
                rig.reading.bank_temp_c[bank] = roundf(24.5f + flicker_c + (bank == 2 ? extra_c : 0));
            }
            rig_step(&rig);
        }
        assert_int_equal(rig.raised, BIT(EVENT_WARMING_AT_REST));
        assert_between(extra_c, 1, 6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bank_warming_away_from_the_others_on_a_ride_warns_long_before_the_trip),
        cmocka_unit_test(a_bank_warming_with_no_current_warns_sooner_still),
        cmocka_unit_test(a_pack_with_one_sensor_warns_when_it_warms_with_no_current),
        cmocka_unit_test(a_bank_draining_at_rest_warns_before_it_has_lost_a_tenth),
        cmocka_unit_test(a_rise_of_one_degree_a_second_warns_within_seconds_and_half_that_never),
        cmocka_unit_test(a_hard_ride_a_warm_depot_a_charge_and_a_week_on_standby_warn_of_nothing),
        cmocka_unit_test(a_healthy_rental_scooter_raises_no_alarm_all_day),
        cmocka_unit_test(a_resting_bank_that_collapses_is_critical_and_no_sensor_fault_even_at_0_v),
        cmocka_unit_test(a_collapse_is_caught_in_several_banks_and_with_current_flowing),
        cmocka_unit_test(a_slow_collapse_on_a_ride_is_caught_below_any_exhausted_bank),
        cmocka_unit_test(one_bad_row_in_a_second_is_no_collapse),
        cmocka_unit_test(a_worn_bank_that_ends_a_ride_is_no_collapse),
        cmocka_unit_test(a_broken_sense_wire_is_no_collapse),
        cmocka_unit_test(a_weak_bank_that_falls_away_on_a_ride_between_two_readings_is_no_collapse),
        cmocka_unit_test(whole_degree_sensors_that_flicker_warn_of_nothing_and_still_catch_a_warming_bank),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

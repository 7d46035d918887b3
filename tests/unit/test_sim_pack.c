#include "agent/sim/pack.h"
#include "tests/unit/unit.h"

static const struct battery_type types[CHEMISTRY_COUNT] = {
    {.cell = {CHEMISTRY_NMC, 3, 2.5f, 4.2f}, .series = 4, .parallel = 3},
    {.cell = {CHEMISTRY_NCA, 2.9f, 2.5f, 4.2f}, .series = 1, .parallel = 1},
    {.cell = {CHEMISTRY_LFP, 2.5f, 2, 3.6f}, .series = 2, .parallel = 8},
    {.cell = {CHEMISTRY_LEAD_ACID, 50, 10.5f, 14.4f}, .series = 1, .parallel = 1},
};

static double one_c_a(const struct sim_pack *pack)
{
    return pack->type.cell.capacity_ah * (double)pack->type.parallel;
}

static struct sim_pack pack_of(enum chemistry chemistry, double soc, double ambient_c)
{
    struct sim_pack_options options = sim_pack_typical;
    options.soc = soc;
    options.ambient_c = ambient_c;
    struct sim_pack pack;
    sim_pack_init(&pack, &types[chemistry], &options);
    return pack;
}

/* Returns the share of the rating that it gave. */
static double discharge(struct sim_pack *pack, double rate_c)
{
    double before_ah = pack->drawn_ah;
    do
        sim_pack_step(pack, rate_c * one_c_a(pack), 5 / rate_c);
    while (sim_pack_truth(pack).min_bank_v > pack->type.cell.min_v);
    return (pack->drawn_ah - before_ah) / one_c_a(pack);
}

static void charge(struct sim_pack *pack, int hours)
{
    for (int i = 0; i < hours * 120; i++)
        sim_pack_step(pack, sim_pack_charging_current(pack, 0.3 * one_c_a(pack), pack->type.cell.max_v, 30), 30);
}

TEST(a_slow_discharge_gives_the_rating_at_the_nominal_voltage)
{
    const double nominal_v[CHEMISTRY_COUNT] = {3.65, 3.6, 3.25, 12};
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        struct sim_pack pack = pack_of(chemistry, 1, 25);
        assert_near(discharge(&pack, 0.05), 1, 0.04);
        assert_near(pack.drawn_wh / pack.drawn_ah / pack.type.series, nominal_v[chemistry],
                    0.03 * nominal_v[chemistry]);
    }
}

TEST(lead_acid_follows_peukert_and_recovers_at_rest)
{
    struct sim_pack slow = pack_of(CHEMISTRY_LEAD_ACID, 1, 25), fast = slow;
    double exponent = 1 + log(discharge(&slow, 0.05) / discharge(&fast, 1)) / log(20);
    assert_between(exponent, 1.1, 1.3);
    sim_pack_step(&fast, 0, 7200);
    assert_between(discharge(&fast, 0.2), 0.15, 0.4);
}

TEST(lead_acid_gasses_when_overcharged_instead_of_storing_more)
{
    struct sim_pack pack = pack_of(CHEMISTRY_LEAD_ACID, 1, 25);
    sim_pack_step(&pack, -2.5, 10 * 3600);
    assert_near(pack.banks[0].cell.gassing_a, 2.5, 0.1);
    assert_between(pack.voltage_v, 14.4, 16.2);
    assert_between(sim_pack_truth(&pack).soc, 1, 1.03);
}

TEST(lead_acid_left_empty_sulphates_and_a_long_charge_recovers_it)
{
    struct sim_pack pack = pack_of(CHEMISTRY_LEAD_ACID, 0.1, 25);
    sim_pack_step(&pack, 0, 20 * 86400);
    assert_between(sim_pack_truth(&pack).health, 0.7, 0.9);
    charge(&pack, 20);
    assert_between(sim_pack_truth(&pack).health, 0.97, 1);
}

TEST(cold_raises_resistance_and_lowers_energy)
{
    struct sim_pack warm = pack_of(CHEMISTRY_NCA, 1, 25), cold = pack_of(CHEMISTRY_NCA, 1, -10);
    double warm_ohm = (warm.voltage_v - sim_pack_voltage_at(&warm, 3)) / 3;
    assert_between(warm_ohm, 0.02, 0.05); /* data sheets of 18650 cells */
    assert_between((cold.voltage_v - sim_pack_voltage_at(&cold, 3)) / 3, 2 * warm_ohm, 5 * warm_ohm);
    discharge(&warm, 1);
    discharge(&cold, 1);
    assert_between(cold.drawn_wh / warm.drawn_wh, 0.7, 0.92);
}

TEST(a_cycle_loses_as_much_energy_as_it_makes_heat)
{
    struct sim_pack pack = pack_of(CHEMISTRY_NMC, 0.9, 25);
    sim_pack_step(&pack, 9, 1800);
    sim_pack_step(&pack, -4.5, 3600);
    assert_near(pack.heat_j, -3600 * pack.drawn_wh, 0.03 * pack.heat_j);
}

TEST(a_charge_fills_every_chemistry_within_its_voltage)
{
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        struct sim_pack pack = pack_of(chemistry, 0.1, 25);
        charge(&pack, 8);
        struct sim_pack_truth truth = sim_pack_truth(&pack);
        assert_near(truth.max_bank_soc, 1, 0.02);
        assert_near(truth.max_bank_v, pack.type.cell.max_v, 0.01);
    }
}

TEST(the_length_of_the_step_barely_matters)
{
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        struct sim_pack fine = pack_of(chemistry, 0.8, 10), coarse = fine;
        for (int i = 0; i < 20000; i++)
            sim_pack_step(&fine, one_c_a(&fine), i < 10000 ? 0.001 : 0.029);
        sim_pack_step(&coarse, one_c_a(&coarse), 300);
        assert_near(coarse.voltage_v, fine.voltage_v, 0.001 * fine.voltage_v);
        assert_near(coarse.banks[0].cell.temp_c, fine.banks[0].cell.temp_c, 0.1);
    }
}

TEST(no_abuse_makes_a_value_that_is_not_finite)
{
    struct random random = {7};
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        struct sim_pack pack = pack_of(chemistry, 0.5, -30);
        for (int i = 0; i < 500; i++) {
            double rate_c = random_between(&random, -10, 10) * random_below(&random, 2);
            sim_pack_step(&pack, rate_c * one_c_a(&pack), pow(10, random_between(&random, -3, 3)));
            struct sim_pack_truth truth = sim_pack_truth(&pack);
            assert_true(isfinite(pack.voltage_v + truth.soc + truth.max_temp_c));
            assert_true(isfinite(sim_pack_current_for_power(&pack, 100)));
        }
    }
}

TEST(faults_and_bleeding_touch_their_own_bank)
{
    struct sim_pack pack = pack_of(CHEMISTRY_NMC, 0.8, 25), healthy = pack;
    pack.banks[0].leak_a = 0.09;
    pack.banks[1].bleeding = true;
    pack.banks[3].heater_w = 3;
    sim_pack_step(&pack, 0, 3600);
    const double lost[] = {0.01, 0.02, 0, 0};
    for (int i = 0; i < 4; i++)
        assert_near(sim_cell_soc(&healthy.banks[i].cell) - sim_cell_soc(&pack.banks[i].cell), lost[i], 0.002);
    assert_between(pack.banks[3].cell.temp_c - pack.banks[1].cell.temp_c, 5, 30);
}

TEST(the_weakest_bank_ends_the_discharge)
{
    struct sim_pack pack = pack_of(CHEMISTRY_NMC, 1, 25);
    pack.banks[2].cell.health = 0.7;
    assert_near(discharge(&pack, 0.2), 0.7, 0.03);
}

TEST(cycling_wears_a_pack_and_heat_wears_it_faster)
{
    struct sim_pack mild = pack_of(CHEMISTRY_NCA, 1, 25), hot = pack_of(CHEMISTRY_NCA, 1, 40);
    for (int i = 0; i < 2 * 30; i++) {
        sim_pack_step(&mild, i % 2 ? -1.3 : 1.3, 7200);
        sim_pack_step(&hot, i % 2 ? -1.3 : 1.3, 7200);
    }
    double fade = 1 - sim_pack_truth(&mild).health;
    assert_between(fade, 0.005, 0.02); /* 20 % in 300 to 1,000 cycles */
    assert_between(1 - sim_pack_truth(&hot).health, 1.5 * fade, 4 * fade);
}

TEST(a_reading_has_the_mean_current_and_shows_broken_sensors)
{
    struct sim_pack pack = pack_of(CHEMISTRY_NMC, 0.8, 25);
    struct pack_reading before, after;
    sim_pack_read(&pack, &before);
    pack.banks[0].voltage_sensor.fault = SIM_SENSOR_STUCK;
    pack.banks[1].temp_sensor.fault = SIM_SENSOR_OPEN;
    pack.banks[2].voltage_sensor.fault = SIM_SENSOR_SILENT;
    sim_pack_step(&pack, 0, 3);
    sim_pack_step(&pack, 20, 1);
    sim_pack_read(&pack, &after);

    assert_near(after.current_a, 5, 0.12);
    assert_near(after.bank_v[0], before.bank_v[0], 0);
    assert_near(after.bank_temp_c[1], -40, 0);
    assert_true(isnan(after.bank_v[2]) && isnan(after.bank_v[4]));
    assert_near(after.bank_v[3], pack.banks[3].voltage_v, 0.006);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_discharge_gives_the_rating_at_the_nominal_voltage),
        cmocka_unit_test(lead_acid_follows_peukert_and_recovers_at_rest),
        cmocka_unit_test(lead_acid_gasses_when_overcharged_instead_of_storing_more),
        cmocka_unit_test(lead_acid_left_empty_sulphates_and_a_long_charge_recovers_it),
        cmocka_unit_test(cold_raises_resistance_and_lowers_energy),
        cmocka_unit_test(a_cycle_loses_as_much_energy_as_it_makes_heat),
        cmocka_unit_test(a_charge_fills_every_chemistry_within_its_voltage),
        cmocka_unit_test(the_length_of_the_step_barely_matters),
        cmocka_unit_test(no_abuse_makes_a_value_that_is_not_finite),
        cmocka_unit_test(faults_and_bleeding_touch_their_own_bank),
        cmocka_unit_test(the_weakest_bank_ends_the_discharge),
        cmocka_unit_test(cycling_wears_a_pack_and_heat_wears_it_faster),
        cmocka_unit_test(a_reading_has_the_mean_current_and_shows_broken_sensors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

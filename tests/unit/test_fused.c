/* The default gauge on a simulated pack, with the built-in model, which was fitted on quite another cell. */
#include "common/wire/gauge_state.h"
#include "tests/unit/gauge_bench.h"
#include "tests/unit/unit.h"

#define HOUR_S 3600
#define DAY_S (24 * HOUR_S)

static struct gauge_bench bench;
static const struct pack_estimate *const estimate = &bench.gauge.estimate;

static void begin(double soc)
{
    bench_init(&bench, METHOD_FUSED, soc);
    bench_hold(&bench, 0, 0);
}

static void begin_as(enum chemistry chemistry, struct cell_rating cell, double soc)
{
    struct battery_type type = {.cell = cell, .series = bench_type.series, .parallel = bench_type.parallel};
    struct sim_pack_options options = sim_pack_typical;
    options.soc = soc;
    sim_pack_init(&bench.pack, &type, &options);
    model_default(chemistry, &bench.model);
    gauge_init(&bench.gauge, &type, &bench.model, METHOD_FUSED);
    bench_hold(&bench, 0, 0);
}

static double error_pct(void)
{
    return 100 * (estimate->depth_ah - sim_pack_truth(&bench.pack).depth_ah) / BENCH_AH;
}

static void park(int seconds)
{
    for (int second = 0; second < seconds; second += 60)
        bench_hold(&bench, 0, 60);
}

static void charge(void)
{
    double current_a;
    do {
        current_a = sim_pack_charging_current(&bench.pack, 0.4 * BENCH_AH, bench.pack.type.cell.max_v, 10);
        bench_hold(&bench, current_a, 10);
    } while (current_a < -0.02 * BENCH_AH);
}

/* The energy that a copy of the pack gives under the bench's ride. */
static double true_usable_wh(void)
{
    struct sim_pack pack = bench.pack;
    for (int second = 0; sim_pack_truth(&pack).min_bank_v > pack.type.cell.min_v; second++)
        sim_pack_step(&pack, bench_ride_a(second), 1);
    return pack.drawn_wh - bench.pack.drawn_wh;
}

TEST(a_ride_and_a_charge_are_followed_on_a_cell_of_another_make_and_size)
{
    begin(1);
    for (int part = 0; part < 10; part++) {
        bench_ride(&bench, 600);
        assert_near(error_pct(), 0, 2.5);
    }
    charge();
    assert_between(estimate->soc_pct, 99, 100);
    assert_between(estimate->soh_pct, 92, 104);
}

TEST(the_charge_is_right_after_a_power_cycle)
{
    begin(1);
    bench_ride(&bench, HOUR_S);
    park(120);
    float shown_pct = estimate->soc_pct;
    json_object *saved = gauge_state_save(&bench.gauge);
    struct error err;
    gauge_init(&bench.gauge, &bench_type, &bench.model, METHOD_FUSED);
    assert_true(gauge_state_restore(&bench.gauge, saved, &err));
    json_object_put(saved);

    bench_reading(&bench, 0, 8 * HOUR_S);
    gauge_skip(&bench.gauge, 8 * HOUR_S);
    bench_hold(&bench, bench_ride_a(20), 1);
    assert_near(estimate->soc_pct, shown_pct, 1.5);
    bench_ride(&bench, 600);
    assert_near(error_pct(), 0, 3);
}

TEST(a_small_top_up_in_a_gap_is_taken_for_charge)
{
    begin(1);
    bench_ride(&bench, HOUR_S);
    park(600);
    for (int minute = 0; minute < 6; minute++)
        bench_reading(&bench, -BENCH_AH, 60);
    bench_reading(&bench, 0, 8 * HOUR_S);
    gauge_skip(&bench.gauge, 8 * HOUR_S);
    bench_hold(&bench, 0, 1);
    bench_ride(&bench, 300);
    assert_near(error_pct(), 0, 3);
}

TEST(the_charge_is_right_after_a_gap_in_a_ride)
{
    const int gaps_s[] = {200, 2000};
    for (size_t i = 0; i < COUNT_OF(gaps_s); i++) {
        begin(1);
        bench_ride(&bench, 1480);
        for (int second = 0; second < gaps_s[i]; second++)
            bench_reading(&bench, bench_ride_a(second), 1);
        gauge_skip(&bench.gauge, (float)gaps_s[i]);
        bench_ride(&bench, 600);
        assert_near(error_pct(), 0, gaps_s[i] < 600 ? 2.5 : 8);
        assert_near(error_pct(), 0, 2.5 * estimate->soc_sigma_pct);
    }
}

TEST(a_swap_that_nobody_announced_is_noticed_and_the_charge_shown_still_does_not_jump)
{
    begin(0.3);
    park(600);
    struct sim_pack_options full = sim_pack_typical;
    sim_pack_init(&bench.pack, &bench_type, &full);
    for (int second = 0; second < 900; second++) {
        float shown_pct = estimate->soc_pct;
        bench_hold(&bench, 0, 1);
        assert_near(estimate->soc_pct, shown_pct, 0.11);
        if (second > 30)
            assert_near(error_pct(), 0, 1);
    }
    assert_between(estimate->soc_pct, 98, 100);
}

TEST(a_low_pack_that_comes_back_partly_charged_is_seen_to_be)
{
    const double charges[] = {0.45, 0.65, 0.8};
    for (size_t i = 0; i < COUNT_OF(charges); i++) {
        begin(0.1);
        park(HOUR_S);
        struct sim_pack_options charged = sim_pack_typical;
        charged.soc = charges[i];
        sim_pack_init(&bench.pack, &bench_type, &charged);
        gauge_skip(&bench.gauge, 27 * DAY_S);
        park(300);
        assert_near(error_pct(), 0, 6);
    }
}

TEST(a_drain_too_small_for_the_sensor_is_found_in_a_week_parked)
{
    begin(1);
    bench_ride(&bench, 1800);
    park(HOUR_S);
    double before_pct = error_pct();
    for (int minute = 0; minute < 7 * DAY_S / 60; minute++) {
        struct pack_reading reading = bench_reading(&bench, 0.002 * BENCH_AH, 60);
        reading.current_a = 0;
        gauge_step(&bench.gauge, &reading, 60);
    }
    /* Counting would be 34 % out. */
    assert_near(error_pct(), before_pct, 6);
}

TEST(an_offset_does_not_empty_a_parked_pack_whose_curve_is_flat)
{
    begin_as(CHEMISTRY_LFP, (struct cell_rating){CHEMISTRY_LFP, 5, 2.5f, 3.65f}, 1);
    bench_ride(&bench, HOUR_S);
    park(HOUR_S);
    bench.pack.current_sensor.offset = 0.01 * BENCH_AH;
    park(2 * DAY_S);
    /* Counting would be 48 % out. */
    assert_near(error_pct(), 0, 10);
}

TEST(a_few_wild_voltages_change_nothing)
{
    begin(1);
    bench_ride(&bench, 1800);
    double before_pct = error_pct();
    for (int second = 0; second < 5; second++) {
        struct pack_reading reading = bench_reading(&bench, 0, 1);
        for (int bank = 0; bank < bench_type.series; bank++)
            reading.bank_v[bank] = 2;
        gauge_step(&bench.gauge, &reading, 1);
    }
    bench_ride(&bench, 10);
    assert_near(error_pct(), before_pct, 0.1);
}

TEST(the_charge_shown_never_jumps_after_a_start_under_load)
{
    bench_init(&bench, METHOD_FUSED, 0.7);
    bench_reading(&bench, 1.5 * BENCH_AH, 300);
    bench_hold(&bench, -0.2 * BENCH_AH, 1);
    for (int second = 0; second < 3000; second++) {
        float shown_pct = estimate->soc_pct;
        bench_hold(&bench, bench_ride_a(second), 1);
        assert_near(estimate->soc_pct, shown_pct, 0.15);
    }
    assert_near(error_pct(), 0, 8);
}

TEST(wear_is_learned_from_cycles_that_never_go_below_half)
{
    begin(1);
    bench_ride(&bench, 1800);
    float new_ohm = estimate->resistance_ohm;

    begin(1);
    for (int cycle = 0; cycle < 14; cycle++) {
        for (int bank = 0; bank < bench_type.series; bank++)
            bench.pack.banks[bank].cell.health = fmax(1 - 0.025 * cycle, 0.75);
        bench_ride(&bench, 2600);
        park(1800);
        charge();
        park(1800);
    }
    assert_near(estimate->soh_pct, 75, 8);
    assert_between(estimate->resistance_ohm / new_ohm, 1.1, 2.5);
}

TEST(usable_energy_is_what_the_pack_then_gives)
{
    begin(1);
    double whole_wh = true_usable_wh();
    for (int part = 0; part < 3; part++) {
        bench_ride(&bench, 1800);
        assert_near(estimate->usable_wh, true_usable_wh(), 0.06 * whole_wh);
    }
}

TEST(usable_energy_and_health_are_the_weakest_banks)
{
    begin(1);
    double sound_wh = true_usable_wh();
    bench.pack.banks[2].cell.health = 0.75;
    bench_ride(&bench, 3600);
    /* Going by the average bank would promise about a fifth of a sound pack's energy too much. */
    assert_near(estimate->usable_wh, true_usable_wh(), 0.08 * sound_wh);
    assert_near(estimate->soh_pct, 75, 9);
    assert_int_equal(spread_of(estimate->bank_soc_pct, bench_type.series).min_at, 2);
}

TEST(harder_peaks_a_heavier_mean_and_the_cold_each_leave_less_energy)
{
    begin(1);
    bench_ride(&bench, 1800);
    float gentle_wh = gauge_usable_wh(&bench.gauge, 50, 100), peaky_wh = gauge_usable_wh(&bench.gauge, 50, 500);
    assert_true(peaky_wh < 0.98f * gentle_wh);
    assert_true(gauge_usable_wh(&bench.gauge, 300, 500) < 0.98f * peaky_wh);
    bench.gauge.temp_c = -10;
    assert_true(gauge_usable_wh(&bench.gauge, 50, 500) < 0.85f * peaky_wh);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ride_and_a_charge_are_followed_on_a_cell_of_another_make_and_size),
        cmocka_unit_test(the_charge_is_right_after_a_power_cycle),
        cmocka_unit_test(a_small_top_up_in_a_gap_is_taken_for_charge),
        cmocka_unit_test(the_charge_is_right_after_a_gap_in_a_ride),
        cmocka_unit_test(a_swap_that_nobody_announced_is_noticed_and_the_charge_shown_still_does_not_jump),
        cmocka_unit_test(a_low_pack_that_comes_back_partly_charged_is_seen_to_be),
        cmocka_unit_test(a_drain_too_small_for_the_sensor_is_found_in_a_week_parked),
        cmocka_unit_test(an_offset_does_not_empty_a_parked_pack_whose_curve_is_flat),
        cmocka_unit_test(a_few_wild_voltages_change_nothing),
        cmocka_unit_test(the_charge_shown_never_jumps_after_a_start_under_load),
        cmocka_unit_test(wear_is_learned_from_cycles_that_never_go_below_half),
        cmocka_unit_test(usable_energy_is_what_the_pack_then_gives),
        cmocka_unit_test(usable_energy_and_health_are_the_weakest_banks),
        cmocka_unit_test(harder_peaks_a_heavier_mean_and_the_cold_each_leave_less_energy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Health and its band, on simulated packs that the built-in model has never met. The truth is a standard test. */
#include "agent/sim/rental.h"
#include "common/wire/gauge_state.h"
#include "tests/unit/gauge_bench.h"
#include "tests/unit/unit.h"

#define HOUR_S 3600
#define DAY_S (24 * HOUR_S)
#define ROW_S 20

static struct gauge_bench bench;
static const struct pack_estimate *const estimate = &bench.gauge.estimate;

static void fill(struct sim_pack *pack, double soc)
{
    pack->current_a = pack->unread_as = pack->unread_s = 0;
    for (int bank = 0; bank < pack->type.series; bank++) {
        pack->banks[bank].cell.temp_c = pack->ambient_c;
        sim_pack_set_bank_soc(pack, bank, soc);
    }
}

static void set_health(double health)
{
    for (int bank = 0; bank < bench_type.series; bank++)
        bench.pack.banks[bank].cell.health = health;
}

static void begin(double health)
{
    bench_init(&bench, METHOD_FUSED, 1);
    set_health(health);
    bench_hold(&bench, 0, 0);
}

static void charge_unseen(void)
{
    fill(&bench.pack, 1);
    gauge_skip(&bench.gauge, 4 * HOUR_S);
    bench_hold(&bench, 0, 0);
}

static void discharge_to(double soc)
{
    while (sim_pack_truth(&bench.pack).soc > soc && sim_pack_truth(&bench.pack).min_bank_v > bench_type.cell.min_v)
        bench_hold(&bench, BENCH_AH, ROW_S);
}

static void cycle_to(double soc)
{
    discharge_to(soc);
    charge_unseen();
}

static void assert_in_band(void)
{
    assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 2 * estimate->soh_sigma_pct);
}

static void restore(json_object *saved)
{
    struct error err;
    gauge_init(&bench.gauge, &bench_type, &bench.model, METHOD_FUSED);
    assert_true(gauge_state_restore(&bench.gauge, saved, &err));
    json_object_put(saved);
}

TEST(a_pack_that_has_shown_nothing_has_a_wide_band)
{
    begin(0.85);
    bench_hold(&bench, BENCH_AH, 60);
    assert_between(estimate->soh_sigma_pct, 8, 12);
    assert_in_band();
}

TEST(half_discharges_on_a_borrowed_curve_leave_a_wide_band_that_holds_a_worn_pack)
{
    begin(0.75);
    for (int cycle = 0; cycle < 20; cycle++)
        cycle_to(0.5);
    assert_true(estimate->soh_sigma_pct > 6);
    assert_in_band();
}

TEST(one_discharge_to_empty_measures_the_capacity_under_every_method)
{
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        bench_init(&bench, method, 1);
        set_health(1 - 0.07 * (int)method);
        bench_hold(&bench, 0, 0);
        cycle_to(0);
        assert_in_band();
        assert_between(estimate->soh_sigma_pct, 0.5, 2.5);
    }
}

TEST(wear_after_a_measurement_is_followed_through_partial_discharges)
{
    begin(1);
    cycle_to(0);
    float measured_sigma_pct = estimate->soh_sigma_pct;
    for (int cycle = 1; cycle <= 30; cycle++) {
        set_health(1 - 0.005 * cycle);
        cycle_to(0.35);
        assert_in_band();
    }
    assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 3);
    assert_true(estimate->soh_sigma_pct > 1.3f * measured_sigma_pct);
}

TEST(a_rise_in_resistance_alone_is_not_taken_for_lost_capacity)
{
    begin(1);
    cycle_to(0);
    for (int bank = 0; bank < bench_type.series; bank++)
        bench.pack.banks[bank].cell.resistance_scale *= 1.6;
    for (int cycle = 0; cycle < 6; cycle++)
        cycle_to(0.35);
    assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 3);
}

TEST(the_band_widens_with_cycles_and_with_time_that_show_nothing)
{
    begin(1);
    cycle_to(0);
    float sigma_pct = estimate->soh_sigma_pct;
    for (int cycle = 0; cycle < 100; cycle++)
        cycle_to(0.85);
    assert_true(estimate->soh_sigma_pct > 2 * sigma_pct);

    cycle_to(0);
    sigma_pct = estimate->soh_sigma_pct;
    gauge_skip(&bench.gauge, 500 * DAY_S);
    bench_hold(&bench, 0, 0);
    assert_true(estimate->soh_sigma_pct > 2 * sigma_pct);
}

TEST(a_charge_or_a_ride_in_a_gap_is_not_counted_as_capacity)
{
    const double socs_after[] = {0.9, 0.75, 0.35};
    for (size_t i = 0; i < COUNT_OF(socs_after); i++) {
        begin(0.9);
        discharge_to(0.55);
        bench_hold(&bench, 0, 100);
        fill(&bench.pack, socs_after[i]);
        gauge_skip(&bench.gauge, 2 * HOUR_S);
        bench_hold(&bench, 0, 0);
        cycle_to(0);
        assert_in_band();
        assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 7);
    }
}

TEST(readings_lost_in_mid_ride_do_not_shrink_the_capacity)
{
    begin(0.9);
    for (int part = 0; part < 3; part++) {
        bench_hold(&bench, BENCH_AH / 2, 100);
        bench_reading(&bench, BENCH_AH / 2, 300);
        gauge_skip(&bench.gauge, 300);
        bench_hold(&bench, BENCH_AH / 2, 0);
    }
    cycle_to(0);
    /* An eighth of the charge went unseen. */
    assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 3);
}

TEST(days_parked_with_an_offset_or_a_drain_do_not_change_the_capacity)
{
    const double offsets[] = {0.01, 0}, drains[] = {0, 0.003};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        begin(0.9);
        bench.pack.current_sensor.offset = offsets[i] * BENCH_AH;
        discharge_to(0.7);
        for (int minute = 0; minute < 2 * DAY_S / 60; minute++)
            bench_hold(&bench, drains[i] * BENCH_AH, 60);
        cycle_to(0);
        assert_in_band();
        assert_between(estimate->soh_sigma_pct, 0.5, 6);
    }
}

TEST(a_wild_voltage_is_not_taken_for_an_empty_pack)
{
    begin(1);
    discharge_to(0.5);
    for (int second = 0; second < 5; second++) {
        struct pack_reading reading = bench_reading(&bench, BENCH_AH, 1);
        for (int bank = 0; bank < bench_type.series; bank++)
            reading.bank_v[bank] = 2.5f;
        gauge_step(&bench.gauge, &reading, 1);
    }
    charge_unseen();
    assert_between(estimate->soh_pct, 85, 105);
    assert_in_band();
}

TEST(a_restart_in_mid_discharge_loses_nothing)
{
    float healths_pct[2];
    for (int restarts = 0; restarts < 2; restarts++) {
        begin(0.8);
        cycle_to(0.3);
        discharge_to(0.5);
        bench_hold(&bench, 0, 100);
        if (restarts)
            restore(gauge_state_save(&bench.gauge));
        cycle_to(0);
        healths_pct[restarts] = estimate->soh_pct;
    }
    assert_near(healths_pct[1], healths_pct[0], 0.1);
}

TEST(the_capacity_in_a_first_release_state_is_kept_as_a_guess)
{
    const char *const healths[] = {"{\"capacity\": 0.78, \"resistance_ratio\": 1, \"drawn\": null}",
                                   "{\"capacity\": 1.25, \"resistance_ratio\": 1, \"drawn\": 0.2}"};
    const double shown_pct[] = {78, 105};
    for (size_t i = 0; i < COUNT_OF(healths); i++) {
        begin(0.8);
        json_object *saved = gauge_state_save(&bench.gauge);
        json_set(saved, "health", json_tokener_parse(healths[i]));
        restore(saved);
        assert_near(estimate->soh_pct, shown_pct[i], 1);
        assert_true(estimate->soh_sigma_pct > 8);
        charge_unseen();
        cycle_to(0);
        assert_near(estimate->soh_pct, sim_pack_tested_soh_pct(&bench.pack), 2.5);
    }
}

TEST(a_damaged_state_still_gives_a_health_and_can_be_saved_again)
{
    struct random random = {5};
    begin(0.9);
    cycle_to(0.3);
    discharge_to(0.6);
    const struct gauge_bench sound = bench;
    for (int trial = 0; trial < 60; trial++) {
        bench = sound;
        float *values = (float *)&bench.gauge.health.evidence;
        int count = (int)((offsetof(struct health, unaged_s) - offsetof(struct health, evidence)) / sizeof(float));
        for (int i = 0; i < 30; i++)
            values[random_below(&random, trial % 2 ? count : 24)] =
                (float)(random_normal(&random) * pow(10, random_below(&random, 12) - 2));
        restore(gauge_state_save(&bench.gauge));
        cycle_to(0.45);
        assert_between(estimate->soh_pct, 1, 300);
        assert_between(estimate->soh_sigma_pct, 0, 300);
        restore(gauge_state_save(&bench.gauge));
    }
}

/* Each pack's gauge follows it through its swaps. */
static void rent_out(struct sim_rental *rental, struct gauge gauges[SIM_RENTAL_PACKS], double span_s)
{
    double seen_s[SIM_RENTAL_PACKS] = {0};
    for (int aboard = 0; rental->time_s < span_s;) {
        double dt_s = rental->phase == SIM_RENTAL_RIDING ? 3 : fmax(fmin(60, rental->phase_left_s), 1);
        sim_rental_step(rental, NULL, dt_s);
        if (aboard != rental->swaps % SIM_RENTAL_PACKS) {
            aboard = rental->swaps % SIM_RENTAL_PACKS;
            gauge_skip(&gauges[aboard], (float)(rental->time_s - seen_s[aboard]));
            dt_s = 0;
        }
        gauge_step(&gauges[aboard], &rental->reading, (float)dt_s);
        seen_s[aboard] = rental->time_s;
    }
}

TEST(in_a_rental_fleet_sound_packs_read_within_their_band_and_worn_ones_are_found)
{
    static struct sim_rental rental;
    static struct gauge gauges[SIM_RENTAL_PACKS];
    const struct battery_type type = {.cell = {CHEMISTRY_NMC, 3.2f, 2.5f, 4.2f}, .series = 10, .parallel = 4};
    model_default(CHEMISTRY_NMC, &bench.model);
    for (uint64_t seed = 1; seed <= 5; seed++) {
        struct sim_rental_options options = sim_rental_typical;
        options.seed = seed;
        options.health = seed == 1 ? 0.72 : NAN;
        sim_rental_init(&rental, &type, &options);
        for (int pack = 0; pack < SIM_RENTAL_PACKS; pack++)
            gauge_init(&gauges[pack], &type, &bench.model, METHOD_FUSED);
        rent_out(&rental, gauges, 2 * DAY_S);
        for (int pack = 0; pack < SIM_RENTAL_PACKS; pack++) {
            const struct pack_estimate *found = &gauges[pack].estimate;
            double truth_pct =
                sim_pack_tested_soh_pct(pack == rental.swaps % SIM_RENTAL_PACKS ? &rental.pack : &rental.spare);
            assert_near(found->soh_pct, truth_pct, 2 * found->soh_sigma_pct);
            assert_between(found->soh_sigma_pct, 0.5, 7);
            assert_true(seed == 1 ? found->soh_pct < 77 : found->soh_pct > 83);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pack_that_has_shown_nothing_has_a_wide_band),
        cmocka_unit_test(half_discharges_on_a_borrowed_curve_leave_a_wide_band_that_holds_a_worn_pack),
        cmocka_unit_test(one_discharge_to_empty_measures_the_capacity_under_every_method),
        cmocka_unit_test(wear_after_a_measurement_is_followed_through_partial_discharges),
        cmocka_unit_test(a_rise_in_resistance_alone_is_not_taken_for_lost_capacity),
        cmocka_unit_test(the_band_widens_with_cycles_and_with_time_that_show_nothing),
        cmocka_unit_test(a_charge_or_a_ride_in_a_gap_is_not_counted_as_capacity),
        cmocka_unit_test(readings_lost_in_mid_ride_do_not_shrink_the_capacity),
        cmocka_unit_test(days_parked_with_an_offset_or_a_drain_do_not_change_the_capacity),
        cmocka_unit_test(a_wild_voltage_is_not_taken_for_an_empty_pack),
        cmocka_unit_test(a_restart_in_mid_discharge_loses_nothing),
        cmocka_unit_test(the_capacity_in_a_first_release_state_is_kept_as_a_guess),
        cmocka_unit_test(a_damaged_state_still_gives_a_health_and_can_be_saved_again),
        cmocka_unit_test(in_a_rental_fleet_sound_packs_read_within_their_band_and_worn_ones_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

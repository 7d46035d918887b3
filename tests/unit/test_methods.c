/* What every method of estimation must do, and each paper's own sums. */
#include "tests/unit/gauge_bench.h"
#include "tests/unit/unit.h"

#include "common/wire/gauge_state.h"

static struct gauge_bench bench;

static double depth_error_pct(void)
{
    return 100 * (bench.gauge.estimate.depth_ah - sim_pack_truth(&bench.pack).depth_ah) / BENCH_AH;
}

TEST(every_method_follows_a_ride_on_a_cell_that_it_was_not_fitted_on)
{
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        bench_init(&bench, method, 1);
        bench_ride(&bench, 3600);
        bench_hold(&bench, 0, 600);
        assert_near(depth_error_pct(), 0, 10);
        assert_near(bench_hold(&bench, 0, 1)->predicted_v, bench.pack.voltage_v, 0.03 * bench.pack.voltage_v);
    }
}

TEST(every_method_notices_a_charge_made_while_the_power_was_off)
{
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        bench_init(&bench, method, 0.3);
        bench_ride(&bench, 200);
        for (int bank = 0; bank < bench_type.series; bank++)
            sim_pack_set_bank_soc(&bench.pack, bank, 1);
        gauge_skip(&bench.gauge, 8 * 3600);
        for (int second = 0; second < 30; second++)
            bench_hold(&bench, 0, 1);
        assert_between(bench.gauge.estimate.soc_pct, 90, 100);
    }
}

TEST(the_charge_shown_does_not_jump_when_the_model_is_switched)
{
    static struct cell_model other;
    model_default(CHEMISTRY_NCA, &other);
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        bench_init(&bench, method, 0.7);
        bench_ride(&bench, 300);
        gauge_switch_model(&bench.gauge, &other);
        for (int second = 0; second < 100; second++) {
            float before_pct = bench.gauge.estimate.soc_pct;
            assert_near(bench_hold(&bench, bench_ride_a(second), 1)->soc_pct, before_pct, 0.5);
        }
    }
}

static float wild(struct random *random, double min, double max)
{
    static const float odd[] = {NAN, INFINITY, -INFINITY, 0, -3000, 1e30f};
    return random_below(random, 8) ? (float)random_between(random, min, max) : odd[random_below(random, COUNT_OF(odd))];
}

static void step_wildly(struct random *random)
{
    static const float steps_s[] = {0, 0.02f, 1, 1, 1, 10, 600, 3e5f};
    struct pack_reading reading;
    pack_reading_clear(&reading);
    reading.current_a = wild(random, -40, 80);
    reading.voltage_v = wild(random, 9, 18);
    reading.speed_kmh = wild(random, 0, 40);
    for (int bank = random_below(random, 8); bank < bench_type.series; bank++) {
        reading.bank_v[bank] = wild(random, 2.4, 4.4);
        reading.bank_temp_c[bank] = wild(random, -30, 70);
    }
    if (random_below(random, 50) == 0)
        gauge_skip(&bench.gauge, fabsf(wild(random, 0, 1e5)));
    gauge_step(&bench.gauge, &reading, steps_s[random_below(random, COUNT_OF(steps_s))]);
}

static void restore_from(const struct gauge *source, struct gauge *restored, enum method_id method)
{
    struct error err = {""};
    AUTO_JSON json_object *saved = gauge_state_save(source);
    const char *text = json_text(saved);
    assert_in_range(strlen(text), 1, GAUGE_STATE_MAX_BYTES);
    AUTO_JSON json_object *read = json_parse(text, strlen(text), &err);
    gauge_init(restored, &bench_type, source->model, method);
    if (!read || !gauge_state_restore(restored, read, &err))
        fail_msg("%s: %s", method_names[method], err.message);
}

TEST(no_readings_make_an_estimate_wild_or_a_state_unfit_to_restore)
{
    static struct gauge restored;
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        struct random random = {method};
        bench_init(&bench, method, 0.5);
        bench_hold(&bench, 0, 1);
        for (int step = 1; step <= 6000; step++) {
            step_wildly(&random);
            assert_between(bench.gauge.estimate.soc_pct, 0, 100);
            assert_between(bench.gauge.estimate.depth_ah, -BENCH_AH, 3.01 * BENCH_AH);
            assert_between(bench.gauge.estimate.soh_pct, 1, 300);
            assert_between(bench.gauge.estimate.usable_wh, 0, 1e4);
            if (step % 500 == 0)
                restore_from(&bench.gauge, &restored, method);
        }
    }
}

TEST(a_restored_gauge_goes_on_as_the_one_that_was_saved)
{
    static struct gauge restored;
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        bench_init(&bench, method, 0.9);
        bench_ride(&bench, 1500);
        restore_from(&bench.gauge, &restored, method);
        assert_near(restored.estimate.soc_pct, bench.gauge.estimate.soc_pct, 0.01);

        sim_pack_step(&bench.pack, 0, 7200);
        bench_reading(&bench, 0, 0);
        gauge_skip(&bench.gauge, 7200);
        gauge_skip(&restored, 7200);
        for (int second = 0; second < 900; second++) {
            struct pack_reading reading = bench_reading(&bench, bench_ride_a(second), 1);
            gauge_step(&bench.gauge, &reading, 1);
            gauge_step(&restored, &reading, 1);
        }
        assert_near(restored.estimate.depth_ah, bench.gauge.estimate.depth_ah, 0.005 * BENCH_AH);
    }
}

TEST(the_charge_carries_over_to_another_method)
{
    static struct gauge restored;
    bench_init(&bench, METHOD_COUNTING, 0.9);
    bench_ride(&bench, 1500);
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        restore_from(&bench.gauge, &restored, method);
        assert_near(restored.estimate.soc_pct, bench.gauge.estimate.soc_pct, 0.01);
    }
}

TEST(a_gauge_fits_its_share_of_a_microcontroller)
{
    assert_in_range(sizeof(struct gauge), 1, 20 << 10);
}

TEST(counting_loses_nothing_of_a_small_current_sampled_fast)
{
    struct charge_count count = {.depth = 0.9f};
    for (int step = 0; step < 50 * 3600; step++)
        charge_count_add(&count, sample_depth(&(struct cell_sample){.dt_s = 0.02f, .rate = 0.002f}));
    assert_near(count.depth, 0.902, 1e-6);
}

/* Half an hour from 70 %, with a current sensor that reads C/5 too much: 10 % of the capacity. */
static double drift_pct(enum method_id method)
{
    bench_init(&bench, method, 0.7);
    bench_hold(&bench, 0, 1);
    double before_pct = depth_error_pct();
    bench.pack.current_sensor.offset = BENCH_AH / 5;
    bench_ride(&bench, 1800);
    return depth_error_pct() - before_pct;
}

TEST(the_fuel_gauge_corrects_in_the_middle_what_counting_cannot)
{
    assert_near(drift_pct(METHOD_COUNTING), 10, 0.5);
    assert_near(drift_pct(METHOD_FUEL_GAUGE), 0, 7);
}

TEST(the_fuel_gauge_only_counts_near_full)
{
    bench_init(&bench, METHOD_FUEL_GAUGE, 1);
    float start_ah = bench_hold(&bench, 0, 1)->depth_ah;
    for (int second = 0; second < 180; second++) {
        struct pack_reading reading = bench_reading(&bench, BENCH_AH, 1);
        for (int bank = 0; bank < bench_type.series; bank++)
            reading.bank_v[bank] = 3.5f;
        gauge_step(&bench.gauge, &reading, 1);
    }
    assert_near(bench.gauge.estimate.depth_ah - start_ah, BENCH_AH * 180 / 3600, 1e-3);
}

TEST(the_network_is_tanh_units_under_a_linear_one)
{
    float weights[ANN_MAX_WEIGHTS] = {0.5f, -1, 2, 0.25f, 3}, hidden[ANN_HIDDEN];
    assert_int_equal(ann_weight_count(ANN_PLAIN_INPUTS), 3 * 8 + 8 + 8 + 1);
    weights[40] = -0.5f;
    float output = ann_output(weights, ANN_PLAIN_INPUTS, (float[]){1, 0.5f, 0.25f}, hidden);
    assert_near(output, 3 * tanh(0.75) - 0.5, 1e-6);
}

TEST(the_weighted_count_follows_equations_5_and_6)
{
    struct weighted_count count = {0};
    weighted_count_step(&count, logf(1), 0.2f);
    assert_near(count.released.depth, 0.2, 1e-6);
    weighted_count_step(&count, logf(2), 0.1f);
    assert_near(count.released.depth, 2 * 0.2 + 0.1, 1e-6);
    weighted_count_step(&count, logf(1), 0);
    assert_near(count.released.depth, 0.25, 1e-6);
}

TEST(a_fuzzy_network_gives_back_a_plane_that_its_rules_lie_on)
{
    const struct fuzzy_sets *sets = &fnn_spread_sets;
    float weights[FUZZY_RULES];
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        weights[rule] = 2 * sets->load[rule / FUZZY_CHARGE_SETS] - sets->charge[rule % FUZZY_CHARGE_SETS];
    struct fuzzy_firing inside = fuzzy_fire(sets, 0.17f, 0.52f), outside = fuzzy_fire(sets, 50, -1);
    assert_near(fuzzy_output(&inside, weights), 2 * 0.17 - 0.52, 1e-6);
    assert_near(fuzzy_output(&outside, weights), 2, 1e-6);
}

static float recalled_at(const struct cmac_learned *learned, float temp_c)
{
    static const struct cmac_fitted nothing;
    float weights[FUZZY_RULES];
    struct cmac_address address = cmac_address_of(temp_c, 1);
    cmac_recall(&nothing, learned, &address, weights);
    return weights[0];
}

TEST(a_cmac_generalises_to_near_places_only_and_keeps_its_bound)
{
    static struct cmac_learned learned;
    struct cmac_address address = cmac_address_of(25, 1);
    cmac_store(&learned, &address, (float[FUZZY_RULES]){0}, (float[FUZZY_RULES]){0.9f}, 1);
    assert_near(recalled_at(&learned, 25), 0.9, 1e-6);
    assert_between(recalled_at(&learned, 17), 0.2, 0.7);
    assert_near(recalled_at(&learned, -10), 0, 0);
    cmac_store(&learned, &address, (float[FUZZY_RULES]){0}, (float[FUZZY_RULES]){100}, 1);
    assert_near(recalled_at(&learned, 25), 1, 1e-6);
}

TEST(the_relative_charge_rises_with_the_load_and_recovers)
{
    bench_init(&bench, METHOD_FNN_CMAC, 0.4);
    const float *released = &bench.gauge.state.fnn_cmac.relative.released.depth;
    bench_hold(&bench, 0, 1);
    float unloaded = *released;
    for (int second = 0; second < 20; second++)
        bench_hold(&bench, 4 * BENCH_AH, 1);
    float loaded = *released;
    bench_hold(&bench, 0, 600);
    assert_between(loaded - unloaded, 0.05, 1); /* 0.022 was drawn */
    assert_near(*released - unloaded, 0.022, 0.015);
}

/* Returns the charge shown at cut-off. */
static float cycle_to_cut_off(void)
{
    for (int bank = 0; bank < bench_type.series; bank++)
        sim_pack_set_bank_soc(&bench.pack, bank, 1);
    gauge_skip(&bench.gauge, 8 * 3600);
    bench_hold(&bench, 0, 1);
    while (bench.pack.voltage_v > (double)bench_type.series * bench_type.cell.min_v)
        bench_hold(&bench, BENCH_AH, 5);
    return bench.gauge.estimate.soc_pct;
}

TEST(fnn_cmac_learns_a_worn_pack_and_the_learning_is_saved_with_it)
{
    static struct gauge restored;
    bench_init(&bench, METHOD_FNN_CMAC, 1);
    for (int bank = 0; bank < bench_type.series; bank++)
        bench.pack.banks[bank].cell.health = 0.7;
    assert_between(cycle_to_cut_off(), 15, 40);
    for (int cycle = 0; cycle < 25; cycle++)
        cycle_to_cut_off();
    assert_near(bench.gauge.estimate.soh_pct, 70, 10);

    restore_from(&bench.gauge, &restored, METHOD_FNN_CMAC);
    bench.gauge = restored;
    assert_between(cycle_to_cut_off(), 0, 7);
}

/* How far a look-up at power-on is from the count that the gauge had when it was switched off. */
static double power_on_miss(void)
{
    static struct gauge emptied;
    emptied = bench.gauge;
    emptied.state.fnn_cmac.count.depth = 0;
    struct pack_reading reading = bench_reading(&bench, 0, 1);
    gauge_skip(&emptied, 3600);
    return gauge_step(&emptied, &reading, 1)->depth_ah / BENCH_AH - bench.gauge.state.fnn_cmac.count.depth;
}

TEST(fnn_cmac_learns_the_charge_at_power_on_from_that_at_power_off)
{
    bench_init(&bench, METHOD_FNN_CMAC, 0.5);
    bench_hold(&bench, 0, 1);
    bench.gauge.state.fnn_cmac.count.depth += 0.03f;
    assert_near(power_on_miss(), -0.03, 0.002);
    for (int night = 0; night < 100; night++) {
        gauge_skip(&bench.gauge, 3600);
        bench_hold(&bench, 0, 1);
    }
    assert_near(power_on_miss(), 0, 0.005);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_follows_a_ride_on_a_cell_that_it_was_not_fitted_on),
        cmocka_unit_test(every_method_notices_a_charge_made_while_the_power_was_off),
        cmocka_unit_test(the_charge_shown_does_not_jump_when_the_model_is_switched),
        cmocka_unit_test(no_readings_make_an_estimate_wild_or_a_state_unfit_to_restore),
        cmocka_unit_test(a_restored_gauge_goes_on_as_the_one_that_was_saved),
        cmocka_unit_test(the_charge_carries_over_to_another_method),
        cmocka_unit_test(a_gauge_fits_its_share_of_a_microcontroller),
        cmocka_unit_test(counting_loses_nothing_of_a_small_current_sampled_fast),
        cmocka_unit_test(the_fuel_gauge_corrects_in_the_middle_what_counting_cannot),
        cmocka_unit_test(the_fuel_gauge_only_counts_near_full),
        cmocka_unit_test(the_network_is_tanh_units_under_a_linear_one),
        cmocka_unit_test(the_weighted_count_follows_equations_5_and_6),
        cmocka_unit_test(a_fuzzy_network_gives_back_a_plane_that_its_rules_lie_on),
        cmocka_unit_test(a_cmac_generalises_to_near_places_only_and_keeps_its_bound),
        cmocka_unit_test(the_relative_charge_rises_with_the_load_and_recovers),
        cmocka_unit_test(fnn_cmac_learns_a_worn_pack_and_the_learning_is_saved_with_it),
        cmocka_unit_test(fnn_cmac_learns_the_charge_at_power_on_from_that_at_power_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

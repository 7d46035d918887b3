/* Model files and saved gauge states: what is taken, and what is refused. */
#include "tests/unit/gauge_bench.h"
#include "tests/unit/unit.h"

#include "common/wire/gauge_state.h"

static struct cell_model model;
static struct error err;

static json_object *default_json(void)
{
    const struct embedded_file *file = model_default_file(CHEMISTRY_NMC);
    return json_parse(file->data, file->size, &err);
}

static bool parses(json_object *file)
{
    return model_parse(json_text(file), strlen(json_text(file)), &model, &err);
}

/* Sets the member at a JSON pointer to a value given as text. */
static void change(json_object **document, const char *pointer, const char *value)
{
    assert_int_equal(json_pointer_set(document, pointer, json_tokener_parse(value)), 0);
}

TEST(every_chemistry_has_a_built_in_model_that_suits_it_alone)
{
    const struct cell_rating cells[CHEMISTRY_COUNT] = {
        {CHEMISTRY_NMC, 5, 3, 4.2f},
        {CHEMISTRY_NCA, 3.4f, 2.5f, 4.2f},
        {CHEMISTRY_LFP, 20, 2.5f, 3.65f},
        {CHEMISTRY_LEAD_ACID, 50, 10.5f, 14.7f},
    };
    const char *const ids[CHEMISTRY_COUNT] = {"default-nmc", "default-nca", "default-lfp", "default-lead-acid"};
    for (int chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++) {
        assert_true(model_load(ids[chemistry], &model, &err));
        assert_string_equal(model.id, ids[chemistry]);
        assert_true(cell_model_suits(&model, &cells[chemistry]));
        assert_false(cell_model_suits(&model, &cells[(chemistry + 2) % CHEMISTRY_COUNT]));
    }
}

TEST(a_model_survives_writing_and_reading)
{
    static struct cell_model written;
    model_default(CHEMISTRY_LFP, &written);
    AUTO_TEXT struct text file = {0};
    model_format(&written, &(struct model_notes){.origin = "a \"quoted\"\nnote"}, &file);
    assert_true(model_parse(file.data, file.length, &model, &err));
    size_t after_id = offsetof(struct cell_model, rating);
    assert_memory_equal((char *)&model + after_id, (char *)&written + after_id, sizeof model - after_id);
}

TEST(the_id_follows_the_weights_and_not_the_notes)
{
    AUTO_JSON json_object *file = default_json();
    assert_true(parses(file));
    char id[ID_SIZE];
    STRING_COPY(id, model.id);
    assert_int_equal(strlen(id), 18);

    change(&file, "/origin", "\"elsewhere\"");
    change(&file, "/id", "\"default-nmc\"");
    assert_true(parses(file));
    assert_string_equal(model.id, id);
    change(&file, "/weights/fuel_gauge/tau_s", "33.5");
    assert_true(parses(file));
    assert_string_not_equal(model.id, id);
}

TEST(a_faulty_model_is_refused_by_the_name_of_its_fault)
{
    const char *const faults[][3] = {
        {"/format", "\"other\"", "not a model file"},
        {"/version", "2", "update ampherd"},
        {"/rating/chemistry", "\"nimh\"", "rating: chemistry: must be"},
        {"/rating/min_v", "4.3", "min_v"},
        {"/weights/ann", "null", "ann: is required"},
        {"/weights/ann/weights", "[1, 2]", "ann: weights: must have 41 values"},
        {"/weights/ann/weights/3", "null", "weights: item 3"},
        {"/weights/ann/weights/3", "NaN", "not a finite number"},
        {"/weights/ann/weights/3", "1e9", "weights: item 3 must be a number from"},
        {"/weights/fuel_gauge/tau_s", "0", "tau_s: must be from"},
        {"/weights/fuel_gauge/tau_s", "\"20\"", "tau_s: must be a number"},
        {"/weights/curve/voltage_v/20", "4.19", "must fall"},
        {"/weights/curve/voltage_v/0", "12", "outside the rating"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        AUTO_JSON json_object *file = default_json();
        change(&file, faults[i][0], faults[i][1]);
        assert_false(parses(file));
        assert_contains(err.message, faults[i][2]);
    }
}

TEST(an_oversized_model_is_refused_unread)
{
    assert_false(model_parse("", MODEL_MAX_BYTES + 1, &model, &err));
    assert_contains(err.message, "at most 262144 bytes");
}

TEST(a_damaged_model_is_refused_or_still_gives_finite_estimates)
{
    static struct gauge_bench bench;
    const struct embedded_file *file = model_default_file(CHEMISTRY_NMC);
    struct random random = {7};
    int taken = 0;
    for (int trial = 0; trial < 150; trial++) {
        AUTO_TEXT struct text damaged = {0};
        text_add_bytes(&damaged, file->data,
                       trial % 10 ? file->size : (size_t)random_below(&random, (int)file->size) + 1);
        damaged.data[random_below(&random, (int)damaged.length)] = "0123456789-e.,\"}"[random_below(&random, 16)];
        if (!model_parse(damaged.data, damaged.length, &model, &err))
            continue;
        bench_init(&bench, (enum method_id)(taken++ % METHOD_COUNT), 0.6);
        bench.model = model;
        bench_ride(&bench, 30);
        assert_between(bench.gauge.estimate.soc_pct, 0, 100);
        assert_true(isfinite(bench.gauge.estimate.predicted_v));
    }
    assert_in_range(taken, 20, 130);
}

static struct gauge_bench saved_bench;
static struct gauge fresh;

static json_object *saved_state(void)
{
    bench_init(&saved_bench, METHOD_FUEL_GAUGE, 0.6);
    bench_ride(&saved_bench, 100);
    gauge_init(&fresh, &bench_type, &saved_bench.model, METHOD_FUEL_GAUGE);
    return gauge_state_save(&saved_bench.gauge);
}

TEST(a_state_may_lack_fields_and_have_unknown_ones)
{
    AUTO_JSON json_object *saved = saved_state();
    change(&saved, "/from_a_later_release", "{\"x\": [1]}");
    change(&saved, "/gauge/another", "3");
    json_object_object_del(saved, "health");
    json_object_object_del(saved, "fuel-gauge");
    assert_true(gauge_state_restore(&fresh, saved, &err));
    struct pack_reading reading = bench_reading(&saved_bench, 0, 1);
    assert_near(gauge_step(&fresh, &reading, 1)->depth_ah, saved_bench.gauge.estimate.depth_ah, 0.03 * BENCH_AH);
}

TEST(a_faulty_state_is_refused_and_leaves_the_gauge_as_it_was)
{
    const char *const faults[][3] = {
        {"/version", "99", "version"},
        {"/chemistry", "\"lfp\"", "of a lfp pack"},
        {"/gauge/soc_pct", "250", "gauge: soc_pct"},
        {"/fuel-gauge/depth", "\"deep\"", "fuel-gauge: depth"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        AUTO_JSON json_object *saved = saved_state();
        change(&saved, faults[i][0], faults[i][1]);
        assert_false(gauge_state_restore(&fresh, saved, &err));
        assert_contains(err.message, faults[i][2]);
        assert_true(isnan(fresh.estimate.soc_pct));
    }
}

/* Saves the bench's gauge as it is, and goes on with what comes back. */
static void assert_sound_after_restoring(struct gauge_bench *bench)
{
    AUTO_JSON json_object *saved = gauge_state_save(&bench->gauge);
    gauge_init(&bench->gauge, &bench_type, &bench->model, METHOD_FUSED);
    assert_true(gauge_state_restore(&bench->gauge, saved, &err));
    assert_between(bench->gauge.estimate.usable_wh, 0, 1e6);
    for (int second = 0; second < 20; second++) {
        const struct pack_estimate *estimate = bench_hold(bench, bench_ride_a(15 + second), 1);
        assert_between(estimate->soc_sigma_pct, 0, 1e7);
        assert_between(estimate->usable_wh, 0, 1e6);
    }
}

TEST(a_state_whose_covariances_cannot_hold_together_still_gives_numbers)
{
    struct random random = {3};
    for (int trial = 0; trial < 40; trial++) {
        bench_init(&saved_bench, METHOD_FUSED, 0.6);
        bench_ride(&saved_bench, 35);
        for (int i = 0; i < FUSED_STATE_COUNT; i++) {
            for (int j = 0; j < FUSED_STATE_COUNT; j++)
                saved_bench.gauge.state.fused.covariance[i][j] = (float)random_between(&random, -5, 5);
        }
        assert_sound_after_restoring(&saved_bench);
    }
}

TEST(no_correction_to_the_model_makes_the_usable_energy_negative)
{
    bench_init(&saved_bench, METHOD_FUSED, 0.6);
    bench_ride(&saved_bench, 35);
    saved_bench.gauge.above_model_v = 1000;
    saved_bench.gauge.health.resistance_ratio = 100;
    assert_sound_after_restoring(&saved_bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_chemistry_has_a_built_in_model_that_suits_it_alone),
        cmocka_unit_test(a_model_survives_writing_and_reading),
        cmocka_unit_test(the_id_follows_the_weights_and_not_the_notes),
        cmocka_unit_test(a_faulty_model_is_refused_by_the_name_of_its_fault),
        cmocka_unit_test(an_oversized_model_is_refused_unread),
        cmocka_unit_test(a_damaged_model_is_refused_or_still_gives_finite_estimates),
        cmocka_unit_test(a_state_may_lack_fields_and_have_unknown_ones),
        cmocka_unit_test(a_faulty_state_is_refused_and_leaves_the_gauge_as_it_was),
        cmocka_unit_test(a_state_whose_covariances_cannot_hold_together_still_gives_numbers),
        cmocka_unit_test(no_correction_to_the_model_makes_the_usable_energy_negative),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The trainers, on logs of a circuit whose parameters are known: 2 Ah, a straight OCV curve and one RC branch. */
#include "tests/unit/unit.h"

#include "server/training/fit_quality.h"
#include "server/training/gate.h"
#include "server/training/least_squares.h"
#include "server/training/training.h"

#define CAPACITY_AH 2.0f
#define FULL_V 4.2f
#define SLOPE_V 1.0f
#define R_INT_OHM 0.04f
#define R_CT_OHM 0.02f
#define TAU_S 23.0f

static struct dataset data = {.rating = {CHEMISTRY_NMC, CAPACITY_AH, 3.0f, FULL_V}};
static struct cell_model model;
static struct error err;

static void add_log(const char *name, float dt_s, float (*current_a_at)(float time_s))
{
    dataset_begin_log(&data, name);
    struct dataset_row row = {.voltage_v = FULL_V, .temp_c = 20};
    float branch_v = 0;
    for (int step = 1; row.counted_ah < CAPACITY_AH; step++) {
        assert_true(dataset_add_row(&data, &row, &err));
        row.dt_s = dt_s;
        row.current_a = current_a_at((float)step * dt_s);
        row.counted_ah += row.current_a * dt_s / 3600;
        branch_v += (row.current_a * R_CT_OHM - branch_v) * (1 - expf(-dt_s / TAU_S));
        row.voltage_v = FULL_V - SLOPE_V * row.counted_ah / CAPACITY_AH - row.current_a * R_INT_OHM - branch_v;
    }
}

static float slow(float time_s)
{
    (void)time_s;
    return CAPACITY_AH / 20;
}

static float pulses(float time_s)
{
    return fmodf(time_s, 900) > 780 ? 2 * CAPACITY_AH : 0;
}

static float ride(float time_s)
{
    return CAPACITY_AH * (0.7f + 0.6f * sinf(time_s / 7) + 0.5f * sinf(time_s / 53));
}

static void assert_the_circuit_is_found(void)
{
    const struct fuel_gauge_weights *found = &model.fuel_gauge;
    assert_near(found->alpha_v, SLOPE_V * model.curve.span, 0.02);
    assert_near(found->alpha_v + found->mu_v, FULL_V, 0.015);
    assert_between(found->tau_s, TAU_S / 1.5, TAU_S * 1.5); /* one step of its search */
    assert_near(temp_table_at(found->r_int, 20) / CAPACITY_AH, R_INT_OHM, 0.1 * R_INT_OHM);
    assert_near(temp_table_at(found->r_ct, 20) / CAPACITY_AH, R_CT_OHM, 0.2 * R_CT_OHM);
    assert_between(temp_table_at(found->r_int, -10) / temp_table_at(found->r_int, 20), 1.5, 4);
}

TEST(laboratory_tests_alone_give_back_the_circuit)
{
    dataset_free(&data);
    add_log("a", 60, slow);
    add_log("b", 2, pulses);
    assert_true(training_run(&data, NULL, &model, &err));
    assert_the_circuit_is_found();
}

TEST(rides_alone_give_back_the_circuit_and_teach_every_method)
{
    dataset_free(&data);
    add_log("a", 2, ride);
    assert_true(training_run(&data, NULL, &model, &err));
    assert_the_circuit_is_found();

    struct fit_quality quality = fit_quality_measure(&data, &model);
    for (int method = 0; method < METHOD_COUNT; method++) {
        assert_between(quality.methods[method].charge_error_pct, 0, 2);
        assert_between(quality.methods[method].voltage_error_pct, 0, 1);
    }
    /* Only the features can tell the branch's voltage from a change of charge. */
    assert_true(quality.methods[METHOD_ANN_SITUATED].charge_error_pct <
                quality.methods[METHOD_ANN].charge_error_pct / 2);
}

static bool stop_at_the_second_stage(void *calls, const char *stage, int stages_done, int stage_count)
{
    assert_true(*stage && stages_done < stage_count);
    return ++*(int *)calls < 2;
}

TEST(a_training_can_be_stopped_between_stages)
{
    dataset_free(&data);
    add_log("a", 10, ride);
    int calls = 0;
    assert_false(training_run(&data, &(struct training_progress){stop_at_the_second_stage, &calls}, &model, &err));
    assert_int_equal(calls, 2);
    assert_contains(err.message, "stopped");
}

TEST(least_squares_fits_a_line_alike_from_sparse_and_dense_rows)
{
    const double rows[3][2] = {{1, 0}, {1, 1}, {1, 2}}, targets[3] = {1, 3, 4};
    AUTO_LEAST_SQUARES struct least_squares sparse = least_squares_new(2), dense = least_squares_new(2);
    double solution[2];
    assert_false(least_squares_solve(&sparse, 0, solution));
    for (int i = 0; i < 3; i++)
        least_squares_add(&sparse, (struct term[]){{1, rows[i][1]}, {0, 1}}, 2, targets[i], 1);
    least_squares_add_dense(&dense, &rows[0][0], targets, 3);

    const struct least_squares *both[] = {&sparse, &dense};
    for (int i = 0; i < 2; i++) {
        assert_true(least_squares_solve(both[i], 0, solution));
        assert_near(solution[0], 7.0 / 6, 1e-12);
        assert_near(solution[1], 1.5, 1e-12);
        assert_near(least_squares_variance(both[i], solution), 1.0 / 18, 1e-12);
    }
}

TEST(the_gate_wants_a_gain_at_charge_or_health_and_no_loss_at_the_other)
{
    const struct {
        float charge_pct[CONTENDER_COUNT], health_pct[CONTENDER_COUNT];
        bool passes;
    } cases[] = {
        {{1, 3}, {NAN, NAN}, true}, {{1, 3}, {2.5f, 2}, true},   {{1, 3}, {8, 3}, false},    {{2, 2}, {2, 8}, true},
        {{3, 2}, {2, 8}, false},    {{2, 2}, {NAN, NAN}, false}, {{2, 2}, {0.2f, 1}, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(gate_passes(cases[i].charge_pct, cases[i].health_pct), cases[i].passes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(laboratory_tests_alone_give_back_the_circuit),
        cmocka_unit_test(rides_alone_give_back_the_circuit_and_teach_every_method),
        cmocka_unit_test(a_training_can_be_stopped_between_stages),
        cmocka_unit_test(least_squares_fits_a_line_alike_from_sparse_and_dense_rows),
        cmocka_unit_test(the_gate_wants_a_gain_at_charge_or_health_and_no_loss_at_the_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

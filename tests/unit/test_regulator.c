#include "agent/sim/experiments/regulator_trial.h"
#include "tests/unit/unit.h"

TEST(the_table_gives_the_papers_values_and_blends_between_them)
{
    assert_near(regulator_infer(0, 0), 0, 0);
    assert_near(regulator_infer(4, 0), 3, 0);
    assert_near(regulator_infer(-3, 4), 0.5, 0);
    assert_near(regulator_infer(2, -1), 0.5, 0);
    assert_near(regulator_infer(-1, -3), -3, 0);
    assert_near(regulator_infer(1.5f, 0), 1, 1e-6);
    assert_near(regulator_infer(100, 100), 5, 0);
    for (int error = -4; error <= 4; error++) {
        assert_near(regulator_infer((float)error, (float)-error), 0, 0);
        for (int change = -4; change <= 4; change++)
            assert_near(regulator_infer((float)error, (float)change), -regulator_infer((float)-change, (float)-error),
                        0);
    }
}

static void assert_fuzzy_wins(struct regulator_trial trial)
{
    static struct step_response fuzzy[2], unit[2];
    trial.kind = REGULATOR_FUZZY;
    regulator_trial_run(&trial, fuzzy);
    trial.kind = REGULATOR_UNIT_STEP;
    regulator_trial_run(&trial, unit);
    for (int i = 0; i < 2; i++) {
        assert_true(fuzzy[i].settling_periods < unit[i].settling_periods);
        assert_between(fuzzy[i].overshoot_steps, 0, 1);
        if (trial.periods == TRIAL_MAX_PERIODS) {
            /* An error right on the edge of the dead band may be corrected late, but once. */
            assert_in_range(fuzzy[i].late_moves, 0, 1);
            assert_true(unit[i].late_moves > 100);
        }
    }
}

TEST(fuzzy_settles_sooner_with_no_overshoot_or_limit_cycle_at_half_to_twice_the_resistance)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        for (int milliohm = 10; milliohm <= 40; milliohm++) {
            struct regulator_trial trial = {
                .of_voltage = seed % 2,
                .battery_ohm = milliohm / 1000.0,
                .periods = seed % 4 < 2 ? TRIAL_MAX_PERIODS : TRIAL_PAPER_PERIODS,
                .seed = seed,
            };
            assert_fuzzy_wins(trial);
        }
    }
}

TEST(a_unit_step_is_the_papers_3_amps)
{
    static struct step_response steps[2];
    regulator_trial_run(&(struct regulator_trial){REGULATOR_UNIT_STEP, false, TRIAL_BATTERY_OHM, 35, 1}, steps);
    assert_near(steps[0].values[9] - steps[0].values[8], 24.0 / 255 / 0.03, 0.01);
}

TEST(the_integral_regulator_has_a_time_constant_of_80_ms)
{
    static struct step_response steps[2];
    regulator_trial_run(&(struct regulator_trial){REGULATOR_INTEGRAL, false, TRIAL_BATTERY_OHM, 35, 1}, steps);
    assert_near(steps[0].values[3], 50 * (1 - exp(-1)), 3.2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_gives_the_papers_values_and_blends_between_them),
        cmocka_unit_test(fuzzy_settles_sooner_with_no_overshoot_or_limit_cycle_at_half_to_twice_the_resistance),
        cmocka_unit_test(a_unit_step_is_the_papers_3_amps),
        cmocka_unit_test(the_integral_regulator_has_a_time_constant_of_80_ms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

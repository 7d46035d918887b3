#include "agent/sim/experiments/charge_trial.h"
#include "tests/unit/rig.h"

static struct charge_trial trial;

static void assert_balances(enum chemistry chemistry, int series)
{
    struct charge_setup setup = charge_setup_for(chemistry);
    setup.type.series = series;
    setup.charger.channels = 1;
    setup.charger.supply_v = 1.2f * (float)series * setup.type.cell.max_v;
    setup.charger.loop_ohm *= chemistry == CHEMISTRY_LEAD_ACID ? (float)series : (float)series / 4;
    setup.period_s = 2;
    charge_trial_init(&trial, &setup);
    struct sim_pack *pack = &trial.batteries[0];
    for (int bank = 0; bank < series; bank++)
        sim_pack_set_bank_soc(pack, bank, 0.6 + 0.1 * (bank * 3 % series) / (series - 1));

    while (trial.record.time_s < 12 * 3600)
        charge_trial_step(&trial);
    trial.plugged_in = false;
    while (trial.record.time_s < 13 * 3600)
        charge_trial_step(&trial);

    struct sim_pack_truth truth = sim_pack_truth(pack);
    print_message("%s, %d banks: %.2f %% apart in charge and %.2f %% in voltage, the lowest at %.1f %%\n",
                  chemistry_names[chemistry], series, 100 * (truth.max_bank_soc - truth.min_bank_soc),
                  100 * (truth.max_bank_v / truth.min_bank_v - 1), 100 * truth.min_bank_soc);
    assert_between(truth.max_bank_soc - truth.min_bank_soc, 0, 0.02);
    assert_between(truth.max_bank_v / truth.min_bank_v - 1, 0, 0.02);
    assert_between(truth.min_bank_soc, 0.85, 1.02);
    assert_int_equal(trial.record.raised & ~(BIT(EVENT_FULL) | BIT(EVENT_IMBALANCE)), 0);
}

TEST(banks_10_pct_apart_end_within_2_pct_after_a_night_on_charge)
{
    assert_balances(CHEMISTRY_NMC, 4);
    assert_balances(CHEMISTRY_NMC, 20);
    assert_balances(CHEMISTRY_NCA, 4);
    assert_balances(CHEMISTRY_LFP, 4);
    assert_balances(CHEMISTRY_LEAD_ACID, 4);
}

static uint32_t bleeding_after_a_minute(struct rig *rig)
{
    struct balancer balancer = {0};
    for (int step = 0; step < 3000; step++) {
        rig_step(rig);
        balancer_step(&balancer, &rig->type, &rig->protection, &rig->verdict.reading, 1, rig->dt_s);
    }
    return balancer.bleeding;
}

TEST(only_high_banks_bleed_and_none_under_load_near_empty_hot_or_with_a_failed_sensor)
{
    struct rig rig;
    for (int trouble = 0; trouble <= 5; trouble++) {
        rig_init(&rig, 32);
        rig.reading.bank_v[1] = rig.reading.bank_v[31] = 3.85f;
        rig.reading.current_a = trouble == 1 ? 5 : 0;
        rig.reading.bank_v[5] = trouble == 2 ? 3.2f : trouble == 3 ? 0 : 3.8f;
        rig.reading.bank_temp_c[5] = trouble == 4 ? 35 : 25;
        rig.reading.voltage_v = trouble == 5 ? 80 : NAN;
        assert_int_equal(bleeding_after_a_minute(&rig), trouble ? 0 : 1u << 1 | 1u << 31);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(banks_10_pct_apart_end_within_2_pct_after_a_night_on_charge),
        cmocka_unit_test(only_high_banks_bleed_and_none_under_load_near_empty_hot_or_with_a_failed_sensor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

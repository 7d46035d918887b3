#include "agent/sim/rental.h"
#include "common/base/language.h"
#include "common/monitor/monitor.h"
#include "common/wire/model_file.h"
#include "tests/unit/rig.h"

struct outcome {
    float sigma_pct; /* that the gauge claims at the end */
    float error_pct; /* the mean, of the rated capacity */
};

/* A slow logger on a rental scooter that starts full. */
static struct outcome log_rides(uint64_t seed, int every_s, enum current_sampling logged, enum current_sampling given)
{
    static struct sim_rental rental;
    static struct cell_model model;
    static struct monitor monitor;
    struct battery_type type = type_of(CHEMISTRY_NMC, 10, 4);
    struct sim_rental_options options = sim_rental_typical;
    options.seed = seed;
    options.soc = 1;
    sim_rental_init(&rental, &type, &options);
    model_default(CHEMISTRY_NMC, &model);
    monitor_init(&monitor, &(struct monitor_config){type, &model, METHOD_FUSED, .current_sampling = given,
                                                    .without_range_curve = true});
    sim_rental_step(&rental, NULL, 0);
    monitor_step(&monitor, &(struct monitor_input){.reading = rental.reading}, 0);

    struct outcome outcome = {0};
    double drawn_ah = 0;
    int rows = 0;
    for (; sim_pack_truth(&rental.pack).soc > 0.3; rows++) {
        float mean_a = 0;
        for (int second = 0; second < every_s; second++) {
            sim_rental_step(&rental, NULL, 1);
            mean_a += rental.reading.current_a / (float)every_s;
        }
        drawn_ah += mean_a * (float)every_s / SECONDS_PER_HOUR;
        struct monitor_input input = {.reading = rental.reading};
        if (logged == SAMPLING_MEAN)
            input.reading.current_a = mean_a;
        const struct pack_estimate *estimate = &monitor_step(&monitor, &input, (float)every_s)->estimate;
        outcome.sigma_pct = estimate->soc_sigma_pct;
        outcome.error_pct += 100 * fabsf(estimate->depth_ah - (float)drawn_ah) / battery_type_capacity_ah(&type);
    }
    outcome.error_pct /= (float)rows;
    return outcome;
}

/* Stop-and-go traffic, read every half minute. */
static enum current_sampling inferred_from(uint64_t seed, enum current_sampling logged)
{
    static struct sim_pack pack;
    struct battery_type type = type_of(CHEMISTRY_NMC, 1, 1);
    sim_pack_init(&pack, &type, &sim_pack_typical);
    struct random random = {seed};
    struct sampling sampling = {0};
    float rate = 0, mean = 0;
    for (int second = 1; second <= 3000; second++) {
        if (random_below(&random, 5) == 0)
            rate = (float)random_between(&random, -0.3, 1.5);
        sim_pack_step(&pack, rate * type.cell.capacity_ah, 1);
        mean += rate / 30;
        if (second % 30 == 0) {
            sampling_step(&sampling, SAMPLING_INFERRED, logged == SAMPLING_MEAN ? mean : rate, (float)pack.voltage_v,
                          30);
            mean = 0;
        }
    }
    return sampling_inferred(&sampling);
}

TEST(instants_are_told_from_means)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        assert_int_equal(inferred_from(seed, SAMPLING_INSTANT), SAMPLING_INSTANT);
        assert_int_equal(inferred_from(seed, SAMPLING_MEAN), SAMPLING_MEAN);
    }
}

TEST(a_count_of_means_is_trusted_more_than_a_count_of_instants)
{
    struct outcome means = log_rides(1, 60, SAMPLING_MEAN, SAMPLING_MEAN);
    struct outcome doubted = log_rides(1, 60, SAMPLING_MEAN, SAMPLING_INSTANT);
    assert_true(means.sigma_pct < doubted.sigma_pct);
    assert_between(means.error_pct, 0, 2);
}

TEST(instants_are_counted_once_each_and_dense_readings_as_they_are)
{
    const float rates[] = {0, 2, 0.5f, 0, -0.3f, 1, 0, 0};
    struct sampling sampling = {0};
    float counted = 0, sum = 0;
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct interval_load load = sampling_step(&sampling, SAMPLING_INSTANT, rates[i], 3.7f, 30);
        counted += load.earlier_rate * load.earlier_s + rates[i] * (30 - load.earlier_s);
        sum += 30 * rates[i];
    }
    assert_near(counted, sum, 1e-3);
    struct interval_load dense = sampling_step(&sampling, SAMPLING_INSTANT, 2, 3.6f, 1);
    assert_true(dense.earlier_s == 0 && dense.earlier_sigma == 0 && dense.voltage_sigma_v == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(instants_are_told_from_means),
        cmocka_unit_test(a_count_of_means_is_trusted_more_than_a_count_of_instants),
        cmocka_unit_test(instants_are_counted_once_each_and_dense_readings_as_they_are),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "tests/unit/unit.h"

#include "server/packs/open_interval.h"

TEST(an_open_interval_keeps_its_sigma_and_the_first_releases_has_none)
{
    struct usage_interval read, written = {1, 2, {.sums.weakest_gap_v = 0.25f, .soh_pct = 90, .soh_sigma_pct = 2}};
    struct open_interval packed = open_interval_pack(&written);
    assert_true(open_interval_unpack(&packed, sizeof packed, &read));
    assert_near(read.use.soh_sigma_pct, 2, 0);
    assert_true(open_interval_unpack(&packed, 19 * sizeof(double), &read));
    assert_true(read.use.soh_pct == 90 && read.use.sums.weakest_gap_v == 0.25f && isnan(read.use.soh_sigma_pct));
    assert_false(open_interval_unpack(&packed, 18 * sizeof(double), &read));
}

TEST(only_a_fall_well_into_a_rest_counts_as_self_discharge)
{
    static struct report report;
    report_clear(&report);
    for (; report.sample_count < 4; report.sample_count++) {
        struct sample *sample = &report.samples[report.sample_count];
        sample_clear(sample);
        sample->time_ms = 60000 * report.sample_count;
        sample->soc_pct = 50 - 0.25f * (float)report.sample_count;
    }
    report.figures.parked_h = 0.5f;
    assert_near(pack_tally_of(&report).rested_s, 0, 0);
    report.figures.parked_h = 3;
    assert_near(pack_tally_of(&report).rested_s, 180, 0);
    assert_near(pack_tally_of(&report).rested_fall_pct, 0.75, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_open_interval_keeps_its_sigma_and_the_first_releases_has_none),
        cmocka_unit_test(only_a_fall_well_into_a_rest_counts_as_self_discharge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

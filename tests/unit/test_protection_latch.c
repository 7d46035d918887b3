/* What trips the over-current latch, and what releases it. */
#include "tests/unit/rig.h"

static void trip_latch(struct rig *rig, int series, float current_a)
{
    rig_init(rig, series);
    rig_step(rig);
    rig->reading.current_a = current_a;
    rig_run(rig, 0.06f);
    assert_allows(*rig, false, false);
    assert_int_equal(rig->last.kind, EVENT_OVER_CURRENT);
    rig->reading.current_a = 0;
    rig_run(rig, 300);
    assert_allows(*rig, false, false);
}

TEST(thirty_amps_either_way_latch_until_reset)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.reading.current_a = 29.9f;
    rig_run(&rig, 5);
    assert_allows(rig, true, true);

    for (int i = 0; i < 2; i++) {
        trip_latch(&rig, i ? 20 : 4, i ? -30 : 30);
        rig.reset = true;
        rig_run(&rig, 1.1f);
        assert_allows(rig, true, true);
    }
}

TEST(a_reset_is_lost_if_the_current_is_still_there_or_it_came_before_the_trip)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.reset = true;
    rig_step(&rig);
    rig.reading.current_a = 40;
    rig_run(&rig, 0.1f);
    rig.reading.current_a = 0;
    rig_run(&rig, 3);
    assert_allows(rig, false, false);

    rig.reading.current_a = 40;
    rig.reset = true;
    rig_run(&rig, 6);
    rig.reading.current_a = 0;
    rig_run(&rig, 60);
    assert_allows(rig, false, false);
}

TEST(plugging_in_a_charger_releases_the_latch_but_leaving_it_in_does_not)
{
    struct rig rig;
    trip_latch(&rig, 4, 35);
    rig.charger_present = true;
    rig_run(&rig, 2);
    assert_allows(rig, true, true);

    rig_run(&rig, 10);
    rig.reading.current_a = -35;
    rig_run(&rig, 0.1f);
    rig.reading.current_a = 0;
    rig_run(&rig, 60);
    assert_allows(rig, false, false);
}

TEST(a_minute_of_charging_releases_the_latch_where_nothing_reports_a_charger)
{
    struct rig rig;
    trip_latch(&rig, 4, 35);
    rig.reading.current_a = -2;
    rig_run(&rig, 55);
    assert_allows(rig, false, false);
    rig_run(&rig, 10);
    assert_allows(rig, true, true);
}

TEST(a_restored_latch_holds_without_a_new_event_even_on_a_charger)
{
    struct rig rig;
    rig_init(&rig, 4);
    rig.charger_present = true;
    protection_restore(&rig.protection, EVENT_OVER_CURRENT, NO_BANK);
    rig_run(&rig, 30);
    assert_allows(rig, false, false);
    assert_int_equal(rig.event_count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thirty_amps_either_way_latch_until_reset),
        cmocka_unit_test(a_reset_is_lost_if_the_current_is_still_there_or_it_came_before_the_trip),
        cmocka_unit_test(plugging_in_a_charger_releases_the_latch_but_leaving_it_in_does_not),
        cmocka_unit_test(a_minute_of_charging_releases_the_latch_where_nothing_reports_a_charger),
        cmocka_unit_test(a_restored_latch_holds_without_a_new_event_even_on_a_charger),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

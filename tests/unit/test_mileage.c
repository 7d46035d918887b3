#include "common/monitor/monitor.h"
#include "common/wire/model_file.h"
#include "common/wire/monitor_state.h"
#include "tests/unit/rig.h"

static struct cell_model model;

/* A box that sends only its percentage, voltage, speed and odometer. */
static struct {
    struct monitor monitor;
    float soc_pct, odometer_km, bank_v;
    uint64_t raised;
} box;

static void start(float soc_pct, float bank_v)
{
    model_default(CHEMISTRY_NMC, &model);
    monitor_init(&box.monitor, &(struct monitor_config){.type = type_of(CHEMISTRY_NMC, 10, 4), &model, METHOD_DEFAULT});
    box.soc_pct = soc_pct;
    box.bank_v = bank_v;
    box.odometer_km = 0;
    box.raised = 0;
}

static const struct monitor_output *send(float speed_kmh, float dt_s)
{
    struct reported_state reported = {roundf(box.soc_pct), box.odometer_km};
    struct monitor_input input = {.reported = &reported};
    pack_reading_clear(&input.reading);
    input.reading.voltage_v = 10 * box.bank_v;
    input.reading.speed_kmh = speed_kmh;
    const struct monitor_output *output = monitor_step(&box.monitor, &input, dt_s);
    for (int i = 0; i < output->protection.events.count; i++)
        box.raised |= BIT(output->protection.events.items[i].kind);
    return output;
}

static void ride(float km, float km_per_pct)
{
    for (int row = 0; (float)row < 8 * km; row++) {
        box.odometer_km += 0.125f;
        box.soc_pct -= 0.125f / km_per_pct;
        send(15, 30);
    }
}

static void park(int hours, float pct_per_day)
{
    for (int row = 0; row < 12 * hours; row++) {
        box.soc_pct -= pct_per_day / 288;
        send(0, 300);
    }
}

static void ride_a_charge(float km_per_pct)
{
    box.soc_pct = 100;
    park(1, 0);
    while (box.soc_pct > 30) {
        ride(2, km_per_pct);
        park(3, 2);
    }
}

TEST(range_is_learned_from_the_percentage_and_the_distance)
{
    for (int tenths = 2; tenths <= 6; tenths += 2) {
        start(100, NAN);
        ride_a_charge((float)tenths / 10);
        const struct monitor_output *output = send(0, 300);
        assert_true(output->lacks_current && isnan(output->estimate.soh_pct));
        assert_near(output->estimate.soc_pct, box.soc_pct, 0.5);
        assert_near(output->range_km / box.soc_pct * 10 / (float)tenths, 1, 0.08);
        assert_true(range_curve_at(&output->range_curve, 12) > range_curve_at(&output->range_curve, 25));
    }
}

TEST(a_ride_in_a_van_and_a_charge_teach_it_nothing)
{
    start(100, NAN);
    ride_a_charge(0.3f);
    float full_km = send(0, 300)->full_range_km;
    ride(30, INFINITY);
    park(1, 0);
    park(4, -400);
    assert_near(send(0, 300)->full_range_km / full_km, 1, 0.001);
}

TEST(a_worn_pack_ranks_below_the_vehicles_others_and_takes_that_along)
{
    const float km_per_pct[] = {0.4f, 0.4f, 0.3f};
    json_object *packs[3] = {0};
    struct error err;
    start(100, NAN);
    for (int swap = 0; swap < 12; swap++) {
        int pack = swap % 3;
        monitor_swap_pack(&box.monitor, "", NULL);
        assert_true(!packs[pack] || monitor_restore_pack(&box.monitor, packs[pack], 86400, &err));
        if (swap >= 9)
            assert_near(send(0, 0)->full_range_km, 100 * km_per_pct[pack], 3);
        ride_a_charge(km_per_pct[pack]);
        json_object_put(packs[pack]);
        packs[pack] = monitor_save_pack(&box.monitor);
    }
    for (int pack = 0; pack < 3; pack++)
        json_object_put(packs[pack]);
}

TEST(a_pack_that_loses_charge_while_parked_is_named_and_standby_is_not)
{
    start(95, NAN);
    park(10 * 24, 4);
    assert_int_equal(box.raised & BIT(EVENT_LOSING_CHARGE), 0);
    park(24, 15);
    assert_true(box.raised & BIT(EVENT_LOSING_CHARGE));
}

TEST(a_percentage_that_the_resting_voltage_contradicts_is_named)
{
    const struct {
        float soc_pct, bank_v;
        bool disagrees;
    } cases[] = {{80, 3.5f, true}, {20, 4.1f, true}, {50, 3.75f, false}, {100, 4.1f, false}, {5, 3.5f, false}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        start(cases[i].soc_pct, cases[i].bank_v);
        park(1, 0);
        assert_int_equal((box.raised & BIT(EVENT_CHARGE_DISAGREES)) != 0, cases[i].disagrees);
    }
}

TEST(with_no_percentage_the_charge_is_that_of_the_voltage_at_stops)
{
    start(NAN, 4.18f);
    assert_between(send(0, 0)->estimate.soc_pct, 95, 100);
    box.bank_v = 3.6f; /* sagging */
    assert_between(send(20, 30)->estimate.soc_pct, 95, 100);
    box.bank_v = 3.75f;
    assert_between(send(0, 30)->estimate.soc_pct, 40, 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(range_is_learned_from_the_percentage_and_the_distance),
        cmocka_unit_test(a_ride_in_a_van_and_a_charge_teach_it_nothing),
        cmocka_unit_test(a_worn_pack_ranks_below_the_vehicles_others_and_takes_that_along),
        cmocka_unit_test(a_pack_that_loses_charge_while_parked_is_named_and_standby_is_not),
        cmocka_unit_test(a_percentage_that_the_resting_voltage_contradicts_is_named),
        cmocka_unit_test(with_no_percentage_the_charge_is_that_of_the_voltage_at_stops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

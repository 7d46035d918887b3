#include "agent/sim/scooter.h"
#include "common/base/language.h"
#include "common/monitor/range.h"
#include "common/wire/model_file.h"
#include "tests/unit/unit.h"

static struct {
    struct sim_scooter scooter;
    struct sim_pack pack;
    struct cell_model model;
    struct gauge gauge;
    struct range range;
    int every_s, since_s; /* a slow logger's pace */
    float shown_km;
} rig;

static void observe(float speed_kmh, float dt_s)
{
    struct pack_reading reading;
    sim_pack_read(&rig.pack, &reading);
    reading.speed_kmh = speed_kmh;
    gauge_step(&rig.gauge, &reading, dt_s);
    range_step(&rig.range, &reading, dt_s);
    rig.shown_km = range_show_km(&rig.range, &rig.gauge);
}

static void start(const struct battery_type *type)
{
    rig.scooter = (struct sim_scooter){.vehicle = sim_vehicle_for(type), .rider_kg = 75};
    sim_pack_init(&rig.pack, type, &sim_pack_typical);
    model_default(type->cell.chemistry, &rig.model);
    gauge_init(&rig.gauge, type, &rig.model, METHOD_DEFAULT);
    range_init(&rig.range, type, NAN);
    rig.every_s = 1;
    rig.since_s = 0;
    observe(0, 0);
}

static void start_preset(enum sim_vehicle_kind kind)
{
    struct battery_type type = sim_vehicle_preset(kind).battery;
    start(&type);
}

/* With a stop every two minutes. Returns the true consumption. */
static double ride(double speed_kmh, double distance_km)
{
    double from_km = rig.scooter.distance_km, from_wh = rig.pack.drawn_wh;
    for (int second = 0; rig.scooter.distance_km < from_km + distance_km || second % 120 != 0; second++) {
        struct sim_controls controls =
            sim_scooter_follow(&rig.scooter, &rig.pack, second % 120 < 105 ? speed_kmh : 0, 2);
        sim_scooter_step(&rig.scooter, &rig.pack, &controls, 1);
        if (++rig.since_s % rig.every_s == 0)
            observe((float)rig.scooter.speed_kmh, (float)rig.every_s);
    }
    return (rig.pack.drawn_wh - from_wh) / (rig.scooter.distance_km - from_km);
}

static void park(double current_a, int minutes)
{
    for (int i = 0; i < minutes; i++) {
        sim_pack_step(&rig.pack, current_a, 60);
        observe(0, 60);
    }
}

static double learned_wh_per_km(float speed_kmh)
{
    return consumption_wh_per_km(&rig.range.learned, &rig.range.prior, speed_kmh);
}

TEST(before_any_riding_the_range_is_what_such_vehicles_do)
{
    start_preset(SIM_KICK_SCOOTER);
    assert_between(range_now_km(&rig.range, &rig.gauge), 25, 45);
    start_preset(SIM_MOPED);
    assert_between(range_now_km(&rig.range, &rig.gauge), 55, 110);
}

TEST(a_single_cell_with_no_speed_has_a_range_that_falls_as_it_empties)
{
    start(&(struct battery_type){.cell = {CHEMISTRY_NCA, 2.9f, 2.5f, 4.2f}, .series = 1, .parallel = 1});
    float full_km = range_now_km(&rig.range, &rig.gauge);
    for (int i = 0; i < 1800; i++) {
        sim_pack_step(&rig.pack, 2.9, 1);
        observe(NAN, 1);
    }
    assert_between(full_km, 15, 45);
    assert_between(range_now_km(&rig.range, &rig.gauge) / full_km, 0.35, 0.55);
}

TEST(with_no_estimate_of_charge_there_is_no_range)
{
    start_preset(SIM_KICK_SCOOTER);
    gauge_init(&rig.gauge, &rig.pack.type, &rig.model, METHOD_DEFAULT);
    assert_true(isnan(range_now_km(&rig.range, &rig.gauge)));
    assert_true(isnan(range_curve_now(&rig.range, &rig.gauge).step_kmh));
}

TEST(it_learns_what_each_speed_costs)
{
    for (enum sim_vehicle_kind kind = 0; kind < SIM_VEHICLE_COUNT; kind++) {
        start_preset(kind);
        float slow_kmh = 0.5f * (float)rig.scooter.vehicle.top_kmh, fast_kmh = 1.8f * slow_kmh;
        double slow = 0, fast = 0;
        for (int i = 0; i < 4; i++) {
            slow = ride(slow_kmh, 2);
            fast = ride(fast_kmh, 2);
        }
        assert_near(learned_wh_per_km(slow_kmh) / slow, 1, 0.08);
        assert_near(learned_wh_per_km(fast_kmh) / fast, 1, 0.08);
    }
}

TEST(a_new_riders_weight_shows_within_five_kilometres)
{
    start_preset(SIM_KICK_SCOOTER);
    rig.scooter.rider_kg = 55;
    double light = ride(20, 15);
    float known_km = range_curve_now(&rig.range, &rig.gauge).reserve_km;
    park(0, 10);
    assert_true(range_curve_now(&rig.range, &rig.gauge).reserve_km > 1.5f * known_km);

    rig.scooter.rider_kg = 105;
    double heavy = ride(20, 4.4);
    assert_between((learned_wh_per_km(20) - light) / (heavy - light), 0.7, 1.15);
}

TEST(it_learns_any_size_of_vehicle_from_slow_rows)
{
    const int paces_s[] = {11, 31, 61};
    for (enum sim_vehicle_kind kind = 0; kind < SIM_VEHICLE_COUNT; kind++) {
        for (size_t i = 0; i < COUNT_OF(paces_s); i++) {
            start_preset(kind);
            rig.every_s = paces_s[i];
            rig.scooter.rider_kg = 110;
            double truth = ride(0.8 * rig.scooter.vehicle.top_kmh, 0.5 * rig.shown_km);
            park(0, 10);
            assert_near(rig.gauge.estimate.usable_wh / range_now_km(&rig.range, &rig.gauge) / truth, 1, 0.2);
        }
    }
}

TEST(the_range_shown_falls_by_about_the_distance_ridden_whoever_rides)
{
    const double riders_kg[] = {55, 100, 60, 95};
    start_preset(SIM_KICK_SCOOTER);
    ride(20, 20);
    park(-5, 60);
    for (size_t i = 0; i < COUNT_OF(riders_kg); i++) {
        park(0, 120);
        rig.scooter.rider_kg = riders_kg[i];
        double from_km = rig.scooter.distance_km, shown_km = rig.shown_km;
        ride(20, 2.5);
        assert_near((shown_km - rig.shown_km) / (rig.scooter.distance_km - from_km), 1, 0.25);
        assert_between(rig.shown_km / range_now_km(&rig.range, &rig.gauge), 0.75, 1.201);
    }
}

TEST(parking_charging_and_a_ride_in_a_van_teach_it_nothing)
{
    start_preset(SIM_KICK_SCOOTER);
    ride(20, 8);
    double before = learned_wh_per_km(20);
    park(0.05, 600);
    park(-2, 30);
    for (int i = 0; i < 1200; i++) {
        sim_pack_step(&rig.pack, 0.01, 1);
        observe(50, 1);
    }
    assert_near(learned_wh_per_km(20) / before, 1, 0.01);
    assert_between(rig.range.top_kmh, 25, 25);
}

TEST(for_any_readings_the_curve_is_finite_and_the_state_can_be_saved)
{
    const float odd[] = {NAN, INFINITY, -1, 0, 1e-20f, 1e30f, -3000};
    struct random random = {5};
    start_preset(SIM_KICK_SCOOTER);
    for (int i = 0; i < 100000; i++) {
        const double max[] = {i % 20000 < 10000 ? 3 : 800, 60, i % 7000 < 3500 ? 4 : 190, 25};
        float values[4];
        for (int j = 0; j < 4; j++) {
            int pick = random_below(&random, 200);
            values[j] = pick < (int)COUNT_OF(odd) ? odd[pick] : (float)random_between(&random, 0, max[j]);
        }
        struct pack_reading reading = {values[0], values[1], .speed_kmh = values[2]};
        range_step(&rig.range, &reading, values[3]);
        if (i % 100 != 0)
            continue;

        struct range_curve curve = range_curve_now(&rig.range, &rig.gauge);
        for (int point = 0; point < RANGE_CURVE_POINTS; point++)
            assert_between(curve.range_km[point] + curve.reserve_km, 0, 5000);
        for (const struct field *field = consumption_fields; field->name; field++)
            for (size_t j = 0; j < field->count; j++)
                assert_between(((float *)((char *)&rig.range.learned + field->offset))[j], field->min, field->max);
    }
}

TEST(any_saved_state_that_is_believed_gives_a_finite_range)
{
    start_preset(SIM_KICK_SCOOTER);
    for (unsigned corner = 0; corner < 512; corner++) {
        for (const struct field *field = consumption_fields; field->name; field++)
            for (size_t j = 0; j < field->count; j++)
                field_in(&rig.range.learned, field)[j] =
                    corner >> (field - consumption_fields) & 1 ? field->max : field->min;
        range_resume(&rig.range);
        struct range_curve curve = range_curve_now(&rig.range, &rig.gauge);
        assert_between(range_now_km(&rig.range, &rig.gauge) + curve.range_km[0] + curve.reserve_km, 0, 1e9);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(before_any_riding_the_range_is_what_such_vehicles_do),
        cmocka_unit_test(a_single_cell_with_no_speed_has_a_range_that_falls_as_it_empties),
        cmocka_unit_test(with_no_estimate_of_charge_there_is_no_range),
        cmocka_unit_test(it_learns_what_each_speed_costs),
        cmocka_unit_test(a_new_riders_weight_shows_within_five_kilometres),
        cmocka_unit_test(it_learns_any_size_of_vehicle_from_slow_rows),
        cmocka_unit_test(the_range_shown_falls_by_about_the_distance_ridden_whoever_rides),
        cmocka_unit_test(parking_charging_and_a_ride_in_a_van_teach_it_nothing),
        cmocka_unit_test(for_any_readings_the_curve_is_finite_and_the_state_can_be_saved),
        cmocka_unit_test(any_saved_state_that_is_believed_gives_a_finite_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

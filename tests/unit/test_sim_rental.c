#include "agent/sim/rental.h"
#include "tests/unit/unit.h"

static struct sim_rental rental;

static void start(uint64_t seed, double soc)
{
    struct sim_rental_options options = sim_rental_typical;
    options.seed = seed;
    options.soc = soc;
    options.mean_parked_s = 120;
    struct battery_type battery = sim_vehicle_preset(SIM_KICK_SCOOTER).battery;
    sim_rental_init(&rental, &battery, &options);
}

static void ride_at(struct sim_scooter *scooter, struct sim_pack *pack, double speed_kmh, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        struct sim_controls controls = sim_scooter_follow(scooter, pack, speed_kmh, 2);
        sim_scooter_step(scooter, pack, &controls, 1);
    }
}

TEST(a_coasting_scooter_reaches_the_terminal_speed_of_its_slope)
{
    start(1, 0.5);
    rental.pack.ambient_c = 20;
    struct sim_scooter scooter = {.vehicle = rental.scooter.vehicle, .rider_kg = 75, .slope = -0.05};
    for (int i = 0; i < 300; i++)
        sim_scooter_step(&scooter, &rental.pack, &(struct sim_controls){0}, 1);
    double pull_n = 90 * 9.81 * (0.05 - scooter.vehicle.rolling);
    assert_near(scooter.speed_kmh, 3.6 * sqrt(2 * pull_n / (1.204 * scooter.vehicle.drag_area_m2)), 0.1);
}

TEST(climbing_costs_more_than_its_height_and_descending_returns_less)
{
    start(1, 0.6);
    struct sim_scooter scooter = {.vehicle = rental.scooter.vehicle, .rider_kg = 75, .speed_kmh = 15, .slope = 0.06};
    ride_at(&scooter, &rental.pack, 15, 240);
    double height_wh = 90 * 9.81 * 60 / 3600, up_wh = rental.pack.drawn_wh;
    assert_near(scooter.distance_km, 1, 0.001);
    assert_between(up_wh, 1.3 * height_wh, 2.5 * height_wh);
    scooter.slope = -0.06;
    ride_at(&scooter, &rental.pack, 15, 240);
    assert_between(up_wh - rental.pack.drawn_wh, 0.1 * height_wh, 0.7 * height_wh);
}

TEST(a_rental_run_has_every_phase_and_stays_within_the_cells_ratings)
{
    start(3, NAN);
    bool seen[SIM_RENTAL_CHARGING + 1] = {false};
    char first_serial[ID_SIZE];
    memcpy(first_serial, rental.pack_serial, ID_SIZE);
    while (!seen[SIM_RENTAL_CHARGING] || rental.phase == SIM_RENTAL_CHARGING || rental.swaps == 0) {
        sim_rental_step(&rental, NULL, rental.phase == SIM_RENTAL_RIDING ? 1 : 60);
        seen[rental.phase] = true;
        struct sim_pack_truth truth = sim_pack_truth(&rental.pack);
        assert_true(truth.min_bank_v > 2.5 && truth.max_bank_v < 4.2 && truth.max_temp_c < 45);
        assert_near(rental.lat, rental.options.lat, 0.06);
        assert_int_equal(strcmp(rental.pack_serial, first_serial) != 0, rental.swaps % 2);
        assert_true(rental.time_s < 10 * 86400);
    }
    assert_true(seen[SIM_RENTAL_PARKED] && seen[SIM_RENTAL_RIDING] && seen[SIM_RENTAL_LOW]);
}

TEST(town_riding_costs_about_what_real_scooters_use)
{
    start(4, 0.9);
    sim_rental_step(&rental, NULL, 3600);
    assert_between(rental.pack.drawn_wh / rental.odometer_km, 9, 17);
}

TEST(most_vehicles_are_moving_within_seconds)
{
    int moving = 0;
    for (uint64_t seed = 0; seed < 50; seed++) {
        start(seed, NAN);
        sim_rental_step(&rental, NULL, 12);
        moving += rental.reading.speed_kmh > 3;
    }
    assert_between(moving, 33, 49);
}

TEST(the_same_seed_gives_the_same_run)
{
    double ridden_km[3];
    for (int i = 0; i < 3; i++) {
        start(i < 2 ? 5 : 6, NAN);
        sim_rental_step(&rental, NULL, 900);
        ridden_km[i] = rental.odometer_km;
    }
    assert_true(ridden_km[0] == ridden_km[1] && ridden_km[0] != ridden_km[2]);
}

TEST(the_vehicle_obeys_the_agents_limits)
{
    start(1, 0.7);
    struct sim_rental_limits limits = {12, 4, NAN, .charge_blocked = true};
    for (int i = 0; i < 1500; i++) {
        sim_rental_step(&rental, &limits, 1);
        assert_between(rental.pack.current_a, 0, 4);
        assert_between(rental.scooter.speed_kmh, 0, 12.1);
    }
    assert_between(rental.odometer_km, 1, 5);

    limits.discharge_blocked = true;
    double before_ah = rental.pack.drawn_ah;
    sim_rental_step(&rental, &limits, 3600);
    assert_near(rental.pack.drawn_ah, before_ah, 0);
    assert_int_equal(rental.phase, SIM_RENTAL_PARKED);
}

TEST(an_overheating_bank_passes_45_c_alone)
{
    start(1, 0.7);
    rental.options.overheating_bank = 4;
    sim_rental_step(&rental, NULL, 1800);
    assert_between(rental.reading.bank_temp_c[4], 45, 70);
    assert_between(rental.reading.bank_temp_c[0], 15, 30);
}

TEST(any_pack_gets_a_vehicle_that_it_can_drive)
{
    const struct battery_type types[] = {
        {.cell = {CHEMISTRY_NCA, 2.9f, 2.5f, 4.2f}, .series = 1, .parallel = 1},
        {.cell = {CHEMISTRY_LFP, 100, 2.5f, 3.65f}, .series = 32, .parallel = 2},
        {.cell = {CHEMISTRY_LEAD_ACID, 12, 10.5f, 14.4f}, .series = 3, .parallel = 1},
    };
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        struct sim_rental_options options = sim_rental_typical;
        options.soc = 0.9;
        sim_rental_init(&rental, &types[i], &options);
        while (rental.odometer_km < 2 && rental.time_s < 86400)
            sim_rental_step(&rental, NULL, 10);
        assert_between(sim_pack_truth(&rental.pack).soc, 0.78, 0.89);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_coasting_scooter_reaches_the_terminal_speed_of_its_slope),
        cmocka_unit_test(climbing_costs_more_than_its_height_and_descending_returns_less),
        cmocka_unit_test(a_rental_run_has_every_phase_and_stays_within_the_cells_ratings),
        cmocka_unit_test(town_riding_costs_about_what_real_scooters_use),
        cmocka_unit_test(most_vehicles_are_moving_within_seconds),
        cmocka_unit_test(the_same_seed_gives_the_same_run),
        cmocka_unit_test(the_vehicle_obeys_the_agents_limits),
        cmocka_unit_test(an_overheating_bank_passes_45_c_alone),
        cmocka_unit_test(any_pack_gets_a_vehicle_that_it_can_drive),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

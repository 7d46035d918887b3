#include "agent/sim/rental.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define MINUTE_S 60.0
#define HOUR_S 3600.0
#define DAY_S 86400.0

#define DAILY_SWING_C 4.0
#define QUICK_START_CHANCE 0.8
#define LOW_SOC 0.15      /* nobody hires it */
#define STRANDED_SOC 0.05 /* the rider gives up */
#define CHARGE_IN_PLACE_CHANCE 0.2
#define LONGEST_RIDE_S HOUR_S
#define LONGEST_CHARGE_S (10 * HOUR_S)
#define CHARGER_C 0.25
#define CHARGED_BELOW_C 0.02
#define RIDER_RESPONSE_S 2.0
#define OVERHEATING_K_PER_S 0.06
#define SPEED_STEP_KMH 0.1

/* The vehicle's own controller and charger keep this share inside the cells' rated voltages. */
#define CHARGE_MARGIN 0.004
#define SAG_MARGIN 0.04

const struct sim_rental_options sim_rental_typical = {
    .seed = 1,
    .lat = 52.515,
    .lon = 13.405,
    .ambient_c = 18,
    .soc = NAN,
    .health = NAN,
    .ageing_speed = 1,
    .mean_parked_s = 20 * MINUTE_S,
    .overheating_bank = -1,
    .overheating_after_s = MINUTE_S,
};

const struct sim_rental_limits sim_rental_unlimited = {
    .speed_cap_kmh = INFINITY, .discharge_max_a = INFINITY, .charge_max_a = INFINITY};

static bool by_chance(struct sim_rental *rental, double chance)
{
    return random_between(&rental->random, 0, 1) < chance;
}

static void enter(struct sim_rental *rental, enum sim_rental_phase phase, double longest_s)
{
    rental->phase = phase;
    rental->phase_left_s = longest_s;
}

static void park(struct sim_rental *rental)
{
    double exponential = -log(1 - random_between(&rental->random, 0, 1));
    if (sim_pack_truth(&rental->pack).soc < LOW_SOC)
        enter(rental, SIM_RENTAL_LOW, random_between(&rental->random, 20 * MINUTE_S, 3 * HOUR_S));
    else
        enter(rental, SIM_RENTAL_PARKED, 10 + rental->options.mean_parked_s * exponential);
}

static void start_ride(struct sim_rental *rental)
{
    struct sim_scooter *scooter = &rental->scooter;
    scooter->rider_kg = fmin(fmax(76 + 14 * random_normal(&rental->random), 45), 120);
    scooter->headwind_kmh = 3 * random_normal(&rental->random);
    double cruise_kmh = scooter->vehicle.top_kmh * random_between(&rental->random, 0.7, 1);
    sim_trip_start(&rental->trip, &rental->place, cruise_kmh, &rental->random);
    rental->rides++;
    enter(rental, SIM_RENTAL_RIDING, LONGEST_RIDE_S);
}

static void swap_packs(struct sim_rental *rental)
{
    struct sim_pack fresh = rental->spare;
    rental->spare = rental->pack;
    rental->pack = fresh;
    rental->swaps++;

    double soc = random_between(&rental->random, 0.96, 0.99);
    rental->pack.current_a = rental->pack.unread_as = rental->pack.unread_s = 0;
    for (int i = 0; i < fresh.type.series; i++) {
        rental->pack.banks[i].cell.temp_c = rental->spare.ambient_c;
        sim_pack_set_bank_soc(&rental->pack, i, soc);
    }
}

static double allowed_a(bool blocked, double max_a)
{
    return blocked ? 0 : isnan(max_a) ? INFINITY : fmax(max_a, 0);
}

static double charging_a(const struct sim_pack *pack, double max_a, double dt_s)
{
    return sim_pack_charging_current(pack, max_a, pack->type.cell.max_v * (1 - CHARGE_MARGIN), dt_s);
}

static void idle(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s)
{
    double current_a = sim_pack_current_for_power(&rental->pack, rental->scooter.vehicle.asleep_w);
    sim_pack_step(&rental->pack, fmin(current_a, allowed_a(limits->discharge_blocked, limits->discharge_max_a)), dt_s);
    if (rental->phase_left_s > 0)
        return;

    bool too_heavy_to_swap = rental->pack.type.cell.chemistry == CHEMISTRY_LEAD_ACID;
    if (rental->phase == SIM_RENTAL_PARKED && !limits->discharge_blocked) {
        start_ride(rental);
    } else if (rental->phase == SIM_RENTAL_PARKED) {
        park(rental);
    } else if (too_heavy_to_swap || by_chance(rental, CHARGE_IN_PLACE_CHANCE)) {
        enter(rental, SIM_RENTAL_CHARGING, LONGEST_CHARGE_S);
    } else {
        swap_packs(rental);
        park(rental);
    }
}

static void charge(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s)
{
    struct sim_pack *pack = &rental->pack;
    double one_c_a = pack->banks[0].cell.new_ah;
    double offered_a = -charging_a(pack, CHARGER_C * one_c_a, dt_s);
    sim_pack_step(pack, -fmin(offered_a, allowed_a(limits->charge_blocked, limits->charge_max_a)), dt_s);
    if (offered_a < CHARGED_BELOW_C * one_c_a || rental->phase_left_s <= 0)
        park(rental);
}

static void ride(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s)
{
    struct sim_scooter *scooter = &rental->scooter;
    struct sim_pack *pack = &rental->pack;
    struct sim_pack_truth truth = sim_pack_truth(pack);
    bool flat = truth.soc < STRANDED_SOC || truth.min_bank_v < pack->type.cell.min_v * (1 + SAG_MARGIN);
    if (flat || limits->discharge_blocked || rental->phase_left_s <= 0)
        rental->trip.arrived = true;

    scooter->slope = sim_trip_slope(&rental->trip, &rental->place);
    double target_kmh = fmin(sim_trip_target_kmh(&rental->trip), limits->speed_cap_kmh);
    struct sim_controls controls = sim_scooter_follow(scooter, pack, target_kmh, RIDER_RESPONSE_S);
    controls.discharge_max_a = allowed_a(limits->discharge_blocked, limits->discharge_max_a);
    controls.charge_max_a = allowed_a(limits->charge_blocked, limits->charge_max_a);
    if (controls.motor_a < 0)
        controls.charge_max_a = -charging_a(pack, fmin(controls.charge_max_a, scooter->vehicle.battery_max_a), dt_s);

    double before_km = scooter->distance_km;
    sim_scooter_step(scooter, pack, &controls, dt_s);
    double ridden_m = 1000 * (scooter->distance_km - before_km);
    if (!rental->trip.arrived)
        sim_trip_advance(&rental->trip, &rental->place, ridden_m, dt_s, &rental->random);
    else if (scooter->speed_kmh == 0)
        park(rental);
}

static const struct {
    void (*live)(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s);
    double longest_step_s;
} phases[] = {
    [SIM_RENTAL_PARKED] = {idle, MINUTE_S},
    [SIM_RENTAL_RIDING] = {ride, 1},
    [SIM_RENTAL_LOW] = {idle, MINUTE_S},
    [SIM_RENTAL_CHARGING] = {charge, 10},
};

static void set_surroundings(struct sim_rental *rental, const struct sim_rental_limits *limits)
{
    const struct sim_rental_options *options = &rental->options;
    struct sim_pack *pack = &rental->pack;
    pack->ambient_c = options->ambient_c + DAILY_SWING_C * sin(2 * M_PI * rental->time_s / DAY_S);
    for (int i = 0; i < pack->type.series; i++) {
        pack->banks[i].bleeding = limits->bleeding >> i & 1;
        if (i == options->overheating_bank && rental->time_s >= options->overheating_after_s)
            pack->banks[i].heater_w = OVERHEATING_K_PER_S * pack->heat_capacity_j_per_k;
    }
}

void sim_rental_serial(const struct sim_rental *rental, int swaps, char serial[ID_SIZE])
{
    snprintf(serial, ID_SIZE, "SIM-%04" PRIX64 "-%c", rental->options.seed, 'A' + swaps % SIM_RENTAL_PACKS);
}

static void sense(struct sim_rental *rental)
{
    sim_pack_read(&rental->pack, &rental->reading);
    rental->reading.speed_kmh = (float)(round(rental->scooter.speed_kmh / SPEED_STEP_KMH) * SPEED_STEP_KMH);
    rental->odometer_km = rental->scooter.distance_km;
    sim_place_offset(&rental->place, rental->options.lat, &rental->lat, &rental->lon);
    rental->lat += rental->options.lat;
    rental->lon += rental->options.lon;
    sim_rental_serial(rental, rental->swaps, rental->pack_serial);
}

static void build_pack(struct sim_rental *rental, struct sim_pack *pack, const struct battery_type *battery)
{
    const struct sim_rental_options *given = &rental->options;
    struct sim_pack_options options = sim_pack_typical;
    options.seed = random_next(&rental->random);
    options.soc = isnan(given->soc) ? random_between(&rental->random, 0.2, 0.98) : given->soc;
    options.health = isnan(given->health) ? random_between(&rental->random, 0.92, 1) : given->health;
    options.ambient_c = given->ambient_c;
    sim_pack_init(pack, battery, &options);
    for (int i = 0; i < battery->series; i++)
        pack->banks[i].cell.ageing_speed = given->ageing_speed;
}

void sim_rental_init(struct sim_rental *rental, const struct battery_type *battery,
                     const struct sim_rental_options *options)
{
    *rental = (struct sim_rental){.options = *options, .random = {options->seed}};
    rental->scooter.vehicle = sim_vehicle_for(battery);
    build_pack(rental, &rental->pack, battery);
    build_pack(rental, &rental->spare, battery);
    rental->place = sim_place_random(&rental->random);
    park(rental);
    if (rental->phase == SIM_RENTAL_PARKED && by_chance(rental, QUICK_START_CHANCE))
        rental->phase_left_s = random_between(&rental->random, 2, 8);
    sense(rental);
}

void sim_rental_step(struct sim_rental *rental, const struct sim_rental_limits *limits, double dt_s)
{
    if (!limits)
        limits = &sim_rental_unlimited;
    while (dt_s > 0) {
        double step_s = fmin(fmin(dt_s, phases[rental->phase].longest_step_s), fmax(rental->phase_left_s, 1));
        set_surroundings(rental, limits);
        rental->time_s += step_s;
        rental->phase_left_s -= step_s;
        phases[rental->phase].live(rental, limits, step_s);
        dt_s -= step_s;
    }
    sense(rental);
}

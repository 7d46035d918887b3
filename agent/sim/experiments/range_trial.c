#include "agent/sim/experiments/range_trial.h"

#include "agent/core/range.h"
#include "agent/sim/scooter.h"
#include "common/base/memory.h"

#include <math.h>

#define STEP_S 2.0
#define RIDER_RESPONSE_S 2.0
#define WIND_KMH 4.0 /* standard deviation, from one route to the next */
#define LONGEST_RIDE_S (48 * 3600.0)
#define SCORED_FROM 0.2
#define MIN_START_SOC 0.3
#define NAMED_WITHIN_KM 10.0 /* times the charge at the start: about the first quarter */
#define FURTHEST_WISH 1.3    /* times the range with no cap */

enum {
    STEPS_PER_LOOK = 15, /* between looks at the range shown, or at the safe speed */
    MAX_LOOKS = (int)(LONGEST_RIDE_S / STEP_S) / STEPS_PER_LOOK + 1,
};

/* A plain value: a copy rides the same roads. */
struct gauge_exercise {
    const struct range_trial *trial;
    struct sim_scooter scooter;
    struct sim_pack pack;
    bool estimating;
    struct gauge gauge;
    struct range range;
    struct text *log; /* or NULL */

    struct random roads;
    const struct route *route;
    double route_s;
    double uphill; /* 1, or -1 for the route's mirror image, so that the town has no overall tilt */
    double time_s;
    bool flat;
};

static void choose_route(struct gauge_exercise *exercise)
{
    exercise->route = &exercise->trial->routes[random_below(&exercise->roads, exercise->trial->route_count)];
    exercise->route_s = 0;
    exercise->uphill = random_below(&exercise->roads, 2) ? 1 : -1;
    exercise->scooter.headwind_kmh = WIND_KMH * random_normal(&exercise->roads);
}

static void estimate(struct gauge_exercise *exercise, double dt_s)
{
    struct pack_reading reading;
    sim_pack_read(&exercise->pack, &reading);
    reading.speed_kmh = (float)exercise->scooter.speed_kmh;
    gauge_step(&exercise->gauge, &reading, (float)dt_s);
    range_step(&exercise->range, &reading, (float)dt_s);
    if (exercise->log)
        text_printf(exercise->log, "%.0f,%.3f,%.2f,%.1f,%.1f\n", exercise->time_s, reading.current_a, reading.voltage_v,
                    spread_of(reading.bank_temp_c, BANKS_MAX).mean, reading.speed_kmh);
}

static struct trial_conditions set_out(struct gauge_exercise *exercise, const struct range_trial *trial, double soc,
                                       struct random *random)
{
    struct trial_conditions conditions;
    conditions.rider_kg = random_between(random, 50, 110);
    conditions.ambient_c = random_between(random, -5, 35);
    conditions.health = random_between(random, trial->min_health, 1);
    *exercise = (struct gauge_exercise){
        .trial = trial,
        .scooter = {.vehicle = trial->vehicle, .rider_kg = conditions.rider_kg},
        .estimating = true,
        .roads = {random_next(random)},
    };

    struct sim_pack_options options = sim_pack_typical;
    options.seed = random_next(random);
    options.soc = soc;
    options.ambient_c = conditions.ambient_c;
    options.health = conditions.health;
    sim_pack_init(&exercise->pack, &trial->vehicle.battery, &options);
    gauge_init(&exercise->gauge, &trial->vehicle.battery, trial->model, trial->method);
    range_init(&exercise->range, &trial->vehicle.battery, (float)trial->vehicle.top_kmh);
    choose_route(exercise);
    return conditions;
}

static void ride_step(struct gauge_exercise *exercise, double cap_kmh)
{
    struct sim_scooter *scooter = &exercise->scooter;
    const struct route_point *point = &exercise->route->points[(int)exercise->route_s];
    double target_kmh = fmin(point->speed_kmh, fmin(cap_kmh, scooter->vehicle.top_kmh));
    scooter->slope = exercise->uphill * point->slope;
    struct sim_controls controls = sim_scooter_follow(scooter, &exercise->pack, target_kmh, RIDER_RESPONSE_S);
    sim_scooter_step(scooter, &exercise->pack, &controls, STEP_S);
    exercise->time_s += STEP_S;
    if (exercise->estimating)
        estimate(exercise, STEP_S);

    /* A capped rider takes longer over the same road. */
    exercise->route_s += STEP_S * (target_kmh < point->speed_kmh ? target_kmh / point->speed_kmh : 1);
    if (exercise->route_s >= exercise->route->count)
        choose_route(exercise);
    exercise->flat = exercise->time_s >= LONGEST_RIDE_S;
    for (int i = 0; i < exercise->pack.type.series; i++)
        exercise->flat |= exercise->pack.banks[i].voltage_v < exercise->pack.type.cell.min_v;
}

/* Rides until the next look. Returns whether the pack has anything left. */
static bool ride_on(struct gauge_exercise *exercise, double cap_kmh)
{
    for (int i = 0; i < STEPS_PER_LOOK && !exercise->flat; i++)
        ride_step(exercise, cap_kmh);
    return !exercise->flat;
}

static void ride_until_flat(struct gauge_exercise *exercise, double cap_kmh)
{
    exercise->estimating = false;
    while (!exercise->flat)
        ride_step(exercise, cap_kmh);
}

struct accuracy_result range_trial_accuracy(const struct range_trial *trial, uint64_t seed, struct plot_series *shown,
                                            struct text *log)
{
    struct random random = {seed};
    struct gauge_exercise exercise;
    struct accuracy_result result = {.conditions = set_out(&exercise, trial, 1, &random)};
    exercise.log = log;
    if (log)
        text_add(log, "time_s,current_a,voltage_v,temp_c,speed_kmh\n");
    estimate(&exercise, 0);

    AUTO_FREE struct plot_point *looks = memory_new(MAX_LOOKS, sizeof *looks);
    int count = 0;
    do {
        looks[count] =
            (struct plot_point){exercise.scooter.distance_km, range_now_km(&exercise.range, &exercise.gauge)};
        if (shown)
            plot_series_add(shown, looks[count].x, looks[count].y);
        count++;
    } while (ride_on(&exercise, INFINITY));
    result.ridden_km = exercise.scooter.distance_km;

    int first = 0;
    while (first < count - 1 && looks[first].x < SCORED_FROM * result.ridden_km)
        first++;
    for (int i = first; i < count; i++) {
        double left_km = result.ridden_km - looks[i].x;
        result.error_km += fabs(looks[i].y - left_km) / (count - first);
        result.bias_km += (looks[i].y - left_km) / (count - first);
        result.left_km += left_km / (count - first);
    }
    result.first_error_km = fabs(looks[first].x + looks[first].y - result.ridden_km);
    return result;
}

static double furthest_promised_km(const struct gauge_exercise *exercise, double wished_km)
{
    struct range_curve curve = range_curve_now(&exercise->range, &exercise->gauge);
    while (wished_km > 0.01 && isnan(range_curve_safe_kmh(&curve, (float)wished_km)))
        wished_km *= 0.99;
    return wished_km;
}

static double mean_kmh(const struct gauge_exercise *from, const struct gauge_exercise *to)
{
    return 3600 * (to->scooter.distance_km - from->scooter.distance_km) / fmax(to->time_s - from->time_s, STEP_S);
}

struct arrival_result range_trial_arrival(const struct range_trial *trial, uint64_t seed)
{
    struct random random = {seed};
    struct gauge_exercise start;
    double soc = random_between(&random, MIN_START_SOC, 1);
    struct arrival_result result = {.conditions = set_out(&start, trial, soc, &random)};
    estimate(&start, 0);
    double named_at_km = random_between(&random, 0, NAMED_WITHIN_KM * soc);
    while (start.scooter.distance_km < named_at_km && !start.flat)
        ride_step(&start, INFINITY);

    struct gauge_exercise exercise = start;
    ride_until_flat(&exercise, INFINITY);
    result.free_km = exercise.scooter.distance_km - start.scooter.distance_km;
    result.free_kmh = mean_kmh(&start, &exercise);
    result.destination_km = furthest_promised_km(&start, result.free_km * random_between(&random, 1, FURTHEST_WISH));

    exercise = start;
    double goal_km = start.scooter.distance_km + result.destination_km, cap_kmh = INFINITY;
    while (exercise.scooter.distance_km < goal_km && !exercise.flat) {
        struct range_curve curve = range_curve_now(&exercise.range, &exercise.gauge);
        cap_kmh = range_curve_cap_kmh(&curve, (float)(goal_km - exercise.scooter.distance_km));
        ride_on(&exercise, cap_kmh);
    }
    result.mean_kmh = mean_kmh(&start, &exercise);
    ride_until_flat(&exercise, cap_kmh);
    result.spare_km = exercise.scooter.distance_km - goal_km;
    return result;
}

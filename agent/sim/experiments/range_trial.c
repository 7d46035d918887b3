#include "agent/sim/experiments/range_trial.h"

#include "agent/sim/scooter.h"
#include "common/base/memory.h"
#include "common/monitor/monitor.h"

#include <math.h>

#define STEP_S 2.0
#define RIDER_RESPONSE_S 2.0
#define WIND_KMH 4.0 /* standard deviation, from one route to the next */
#define LONGEST_RIDE_S (48 * 3600.0)
#define SCORED_FROM 0.2
#define MIN_START_SOC 0.3
#define NAMED_WITHIN_KM 10.0  /* times the charge at the start: about the first quarter */
#define MAX_REQUEST_RATIO 1.3 /* times the range with no cap */

enum {
    STEPS_PER_INTERVAL = 15, /* between readings of the range shown, or of the safe speed */
    MAX_INTERVALS = (int)(LONGEST_RIDE_S / STEP_S) / STEPS_PER_INTERVAL + 1,
};

/* A plain value: a copy rides the same roads. */
struct rider_run {
    const struct range_trial *trial;
    struct sim_scooter scooter;
    struct sim_pack pack;
    bool estimating;
    struct monitor monitor;
    struct text *log; /* or NULL */

    struct random roads;
    const struct route *route;
    double route_s;
    double uphill; /* 1, or -1 for the route's mirror image, so that the town has no overall tilt */
    double time_s;
    bool flat;
};

static void choose_route(struct rider_run *run)
{
    run->route = &run->trial->routes[random_below(&run->roads, run->trial->route_count)];
    run->route_s = 0;
    run->uphill = random_below(&run->roads, 2) ? 1 : -1;
    run->scooter.headwind_kmh = WIND_KMH * random_normal(&run->roads);
}

static void estimate(struct rider_run *run, double dt_s)
{
    struct pack_reading reading;
    sim_pack_read(&run->pack, &reading);
    reading.speed_kmh = (float)run->scooter.speed_kmh;
    monitor_step(&run->monitor, &(struct monitor_input){.reading = reading}, (float)dt_s);
    if (run->log)
        text_printf(run->log, "%.0f,%.3f,%.2f,%.1f,%.1f\n", run->time_s, reading.current_a, reading.voltage_v,
                    spread_of(reading.bank_temp_c, BANKS_MAX).mean, reading.speed_kmh);
}

static struct trial_conditions start_ride(struct rider_run *run, const struct range_trial *trial, double soc,
                                          struct random *random)
{
    struct trial_conditions conditions;
    conditions.rider_kg = random_between(random, 50, 110);
    conditions.ambient_c = random_between(random, -5, 35);
    conditions.health = random_between(random, trial->min_health, 1);
    *run = (struct rider_run){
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
    sim_pack_init(&run->pack, &trial->vehicle.battery, &options);
    struct monitor_config config = {trial->vehicle.battery, trial->model, trial->method, (float)trial->vehicle.top_kmh,
                                    .without_range_curve = true};
    monitor_init(&run->monitor, &config);
    choose_route(run);
    return conditions;
}

static void ride_step(struct rider_run *run, double cap_kmh)
{
    struct sim_scooter *scooter = &run->scooter;
    const struct route_point *point = &run->route->points[(int)run->route_s];
    double target_kmh = fmin(point->speed_kmh, fmin(cap_kmh, scooter->vehicle.top_kmh));
    scooter->slope = run->uphill * point->slope;
    struct sim_controls controls = sim_scooter_follow(scooter, &run->pack, target_kmh, RIDER_RESPONSE_S);
    sim_scooter_step(scooter, &run->pack, &controls, STEP_S);
    run->time_s += STEP_S;
    if (run->estimating)
        estimate(run, STEP_S);

    /* A capped rider takes longer over the same road. */
    run->route_s += STEP_S * (target_kmh < point->speed_kmh ? target_kmh / point->speed_kmh : 1);
    if (run->route_s >= run->route->count)
        choose_route(run);
    run->flat = run->time_s >= LONGEST_RIDE_S;
    for (int i = 0; i < run->pack.type.series; i++)
        run->flat |= run->pack.banks[i].voltage_v < run->pack.type.cell.min_v;
}

/* Rides for one interval. Returns whether the pack has anything left. */
static bool ride_interval(struct rider_run *run, double cap_kmh)
{
    for (int i = 0; i < STEPS_PER_INTERVAL && !run->flat; i++)
        ride_step(run, cap_kmh);
    return !run->flat;
}

static void ride_until_flat(struct rider_run *run, double cap_kmh)
{
    run->estimating = false;
    while (!run->flat)
        ride_step(run, cap_kmh);
}

struct accuracy_result range_trial_accuracy(const struct range_trial *trial, uint64_t seed, struct plot_series *shown,
                                            struct text *log)
{
    struct random random = {seed};
    struct rider_run run;
    struct accuracy_result result = {.conditions = start_ride(&run, trial, 1, &random)};
    run.log = log;
    if (log)
        text_add(log, "time_s,current_a,voltage_v,temp_c,speed_kmh\n");
    estimate(&run, 0);

    AUTO_FREE struct plot_point *estimates = memory_new(MAX_INTERVALS, sizeof *estimates);
    int count = 0;
    do {
        estimates[count] = (struct plot_point){run.scooter.distance_km, run.monitor.output.range_km};
        if (shown)
            plot_series_add(shown, estimates[count].x, estimates[count].y);
        count++;
    } while (ride_interval(&run, INFINITY));
    result.ridden_km = run.scooter.distance_km;

    int first = 0;
    while (first < count - 1 && estimates[first].x < SCORED_FROM * result.ridden_km)
        first++;
    for (int i = first; i < count; i++) {
        double left_km = result.ridden_km - estimates[i].x;
        result.error_km += fabs(estimates[i].y - left_km) / (count - first);
        result.bias_km += (estimates[i].y - left_km) / (count - first);
        result.left_km += left_km / (count - first);
    }
    result.first_error_km = fabs(estimates[first].x + estimates[first].y - result.ridden_km);
    return result;
}

static double furthest_promised_km(const struct rider_run *run, double requested_km)
{
    struct range_curve curve = range_curve_now(&run->monitor.range, &run->monitor.gauge);
    while (requested_km > 0.01 && isnan(range_curve_safe_kmh(&curve, (float)requested_km)))
        requested_km *= 0.99;
    return requested_km;
}

static double mean_kmh(const struct rider_run *from, const struct rider_run *to)
{
    return 3600 * (to->scooter.distance_km - from->scooter.distance_km) / fmax(to->time_s - from->time_s, STEP_S);
}

struct arrival_result range_trial_arrival(const struct range_trial *trial, uint64_t seed)
{
    struct random random = {seed};
    struct rider_run start;
    double soc = random_between(&random, MIN_START_SOC, 1);
    struct arrival_result result = {.conditions = start_ride(&start, trial, soc, &random)};
    estimate(&start, 0);
    double named_at_km = random_between(&random, 0, NAMED_WITHIN_KM * soc);
    while (start.scooter.distance_km < named_at_km && !start.flat)
        ride_step(&start, INFINITY);

    struct rider_run run = start;
    ride_until_flat(&run, INFINITY);
    result.free_km = run.scooter.distance_km - start.scooter.distance_km;
    result.free_kmh = mean_kmh(&start, &run);
    result.destination_km =
        furthest_promised_km(&start, result.free_km * random_between(&random, 1, MAX_REQUEST_RATIO));

    run = start;
    double goal_km = start.scooter.distance_km + result.destination_km, cap_kmh = INFINITY;
    while (run.scooter.distance_km < goal_km && !run.flat) {
        struct range_curve curve = range_curve_now(&run.monitor.range, &run.monitor.gauge);
        cap_kmh = range_curve_cap_kmh(&curve, (float)(goal_km - run.scooter.distance_km));
        ride_interval(&run, cap_kmh);
    }
    result.mean_kmh = mean_kmh(&start, &run);
    ride_until_flat(&run, cap_kmh);
    result.spare_km = run.scooter.distance_km - goal_km;
    return result;
}

#include "agent/sim/experiments/drive_trial.h"

#include "common/base/memory.h"

#include <math.h>

#define PERIOD_S (1.0 / DRIVE_RATE_HZ)
#define LEVEL_S 20.0
#define HILL_S 10.0
#define ARRIVED_WITHIN_KMH 0.5
#define MAX_OVERSHOOT_PCT 3.0

enum {
    SETTLED_STEPS = 3 * DRIVE_RATE_HZ,
    GAIN_STEPS = 8, /* of the search, each by the square root of 2 */
};

void drive_rig_init(struct drive_rig *rig, enum sim_vehicle_kind vehicle, double rider_kg, enum drive_law law)
{
    *rig = (struct drive_rig){
        .scooter = {.vehicle = sim_vehicle_preset(vehicle), .rider_kg = rider_kg},
        .input = {.cap_kmh = NAN},
        .speed_sensor = {.noise = 0.03, .step = 0.05},
    };
    const struct sim_vehicle *spec = &rig->scooter.vehicle;
    struct sim_pack_options options = sim_pack_typical;
    options.soc = 0.8;
    sim_pack_init(&rig->pack, &spec->battery, &options);

    const struct drive_config config = {law, (float)spec->top_kmh, (float)spec->motor_max_a, (float)spec->regen_max_a};
    drive_init(&rig->drive, &config);
    rig->input.discharge_max_a = rig->input.regen_max_a = (float)spec->battery_max_a;
}

static void sense(struct drive_rig *rig)
{
    const struct sim_scooter *scooter = &rig->scooter;
    rig->input.speed_kmh = sim_sensor_read(&rig->speed_sensor, rig->late_kmh[0], &rig->pack.random);
    for (int i = 0; i < SPEED_DELAY_STEPS; i++)
        rig->late_kmh[i] = i + 1 < SPEED_DELAY_STEPS ? rig->late_kmh[i + 1] : scooter->speed_kmh;

    double emf_v = scooter->vehicle.force_n_per_a * scooter->speed_kmh / KMH_PER_M_S;
    rig->input.duty = (float)((emf_v + scooter->vehicle.motor_ohm * scooter->motor_a) / rig->pack.voltage_v);
}

static void act(struct drive_rig *rig, double motor_a)
{
    const struct sim_controls controls = {motor_a, .discharge_max_a = INFINITY, .charge_max_a = INFINITY};
    sim_scooter_step(&rig->scooter, &rig->pack, &controls, PERIOD_S);
}

void drive_rig_step(struct drive_rig *rig)
{
    sense(rig);
    act(rig, drive_step(&rig->drive, &rig->input, (float)PERIOD_S)->motor_a);
}

/* The textbook controller. Against windup, it integrates only while the converter gives all that it asks for. */
static void pi_step(struct drive_rig *rig, const struct pi_gains *gains, double target_kmh, double *integral)
{
    sense(rig);
    double error_kmh = target_kmh - rig->input.speed_kmh;
    double motor_a = (gains->per_kmh * error_kmh + *integral) * rig->scooter.vehicle.motor_max_a;
    act(rig, motor_a);
    if (rig->scooter.motor_a == motor_a || error_kmh * motor_a < 0)
        *integral += gains->per_kmh_s * error_kmh * PERIOD_S;
}

static float holding_throttle(const struct drive_rig *rig, double speed_kmh)
{
    struct sim_scooter level = rig->scooter;
    level.slope = 0;
    level.speed_kmh = speed_kmh;
    return (float)(sim_scooter_follow(&level, &rig->pack, speed_kmh, 1).motor_a / level.vehicle.motor_max_a);
}

static double slope_at(const struct drive_scenario *scenario, double time_s)
{
    static const double sides[] = {1, 0, -1};
    return time_s < LEVEL_S ? 0 : scenario->slope * sides[(int)((time_s - LEVEL_S) / HILL_S)];
}

static void measure_settling(struct drive_run *run, double full_a)
{
    double min_kmh = INFINITY, max_kmh = 0, sum_a = 0, sum_squares = 0;
    for (const struct drive_point *point = &run->points[run->steps - SETTLED_STEPS]; point < &run->points[run->steps];
         point++) {
        min_kmh = fmin(min_kmh, point->speed_kmh);
        max_kmh = fmax(max_kmh, point->speed_kmh);
        sum_a += point->motor_a;
        sum_squares += point->motor_a * point->motor_a;
    }
    run->swing_kmh = max_kmh - min_kmh;
    run->ripple_pct = 100 * sqrt(fmax(sum_squares / SETTLED_STEPS - pow(sum_a / SETTLED_STEPS, 2), 0)) / full_a;
}

static void record(struct drive_run *run, const struct drive_rig *rig, double target_kmh)
{
    const struct sim_scooter *scooter = &rig->scooter;
    run->points[run->steps++] =
        (struct drive_point){scooter->speed_kmh, scooter->motor_a, rig->pack.drawn_wh, scooter->slope};
    double time_s = run->steps * PERIOD_S, error_kmh = scooter->speed_kmh - target_kmh;
    if (isnan(run->rise_s) && error_kmh >= -ARRIVED_WITHIN_KMH) {
        run->rise_s = time_s;
        run->rise_wh = rig->pack.drawn_wh;
    }
    if (time_s <= LEVEL_S)
        run->overshoot_pct = fmax(run->overshoot_pct, 100 * error_kmh / target_kmh);
    else
        run->hill_error_kmh = fmax(run->hill_error_kmh, fabs(error_kmh));
    run->error_kmh_s += fabs(error_kmh) * PERIOD_S;
}

void drive_trial_run(const struct drive_scenario *scenario, enum drive_contender contender,
                     const struct pi_gains *gains, struct drive_run *run)
{
    bool open_loop = contender == CONTENDER_OPEN_LOOP, hilly = scenario->slope != 0;
    struct drive_rig rig;
    drive_rig_init(&rig, scenario->vehicle, scenario->rider_kg, open_loop ? DRIVE_OPEN_LOOP : DRIVE_MUSCLE);
    rig.input.throttle = open_loop ? 1 : (float)(scenario->target_kmh / rig.scooter.vehicle.top_kmh);
    *run = (struct drive_run){.rise_s = NAN, .rise_wh = NAN};

    double integral = 0;
    while (run->steps < (hilly ? LEVEL_S + 3 * HILL_S : LEVEL_S) * DRIVE_RATE_HZ) {
        double time_s = run->steps * PERIOD_S;
        rig.scooter.slope = slope_at(scenario, time_s);
        rig.input.cruise_button = !open_loop && time_s >= LEVEL_S;
        if (open_loop && hilly && rig.scooter.speed_kmh >= scenario->target_kmh)
            rig.input.throttle = holding_throttle(&rig, scenario->target_kmh);

        if (contender == CONTENDER_PI)
            pi_step(&rig, gains, scenario->target_kmh, &integral);
        else
            drive_rig_step(&rig);
        record(run, &rig, scenario->target_kmh);
    }
    measure_settling(run, rig.scooter.vehicle.motor_max_a);
}

struct tally {
    double error_kmh_s, ripple_pct, overshoot_pct;
};

static struct tally tally_runs(const struct drive_scenario *scenarios, int count, enum drive_contender contender,
                               const struct pi_gains *gains)
{
    AUTO_FREE struct drive_run *run = memory_new(1, sizeof *run);
    struct tally tally = {0};
    for (int i = 0; i < count; i++) {
        drive_trial_run(&scenarios[i], contender, gains, run);
        tally.error_kmh_s += run->error_kmh_s;
        tally.ripple_pct += run->ripple_pct;
        tally.overshoot_pct = fmax(tally.overshoot_pct, run->overshoot_pct);
    }
    return tally;
}

struct pi_gains drive_trial_tune_pi(const struct drive_scenario *scenarios, int count)
{
    double max_ripple_pct = tally_runs(scenarios, count, CONTENDER_MUSCLE, NULL).ripple_pct;
    struct pi_gains best = {NAN, NAN};
    double min_error = INFINITY;
    for (int p = 0; p < GAIN_STEPS; p++) {
        for (int i = 0; i < GAIN_STEPS; i++) {
            struct pi_gains gains = {0.125 * pow(M_SQRT2, p), 0.125 * pow(M_SQRT2, i)};
            struct tally tally = tally_runs(scenarios, count, CONTENDER_PI, &gains);
            bool allowed = tally.overshoot_pct < MAX_OVERSHOOT_PCT && tally.ripple_pct <= max_ripple_pct;
            if (allowed && tally.error_kmh_s < min_error) {
                min_error = tally.error_kmh_s;
                best = gains;
            }
        }
    }
    return best;
}

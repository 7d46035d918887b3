/* Runs of a speed controller on a simulated vehicle at 50 Hz, behind a speed sensor that is late, noisy and coarse. */
#pragma once

#include "agent/core/drive.h"
#include "agent/sim/scooter.h"

enum {
    DRIVE_RATE_HZ = 50,
    DRIVE_RUN_MAX_STEPS = 50 * DRIVE_RATE_HZ,
    SPEED_DELAY_STEPS = 2,
};

/* A vehicle with a pack at 80 %, and the drive that runs it. Members may be changed between steps. */
struct drive_rig {
    struct sim_scooter scooter;
    struct sim_pack pack;
    struct drive drive;
    struct drive_input input; /* the rig fills in speed and duty */
    struct sim_sensor speed_sensor;
    double late_kmh[SPEED_DELAY_STEPS];
};

void drive_rig_init(struct drive_rig *rig, enum sim_vehicle_kind vehicle, double rider_kg, enum drive_law law);

/* One period of the drive and the vehicle. */
void drive_rig_step(struct drive_rig *rig);

/* From rest, the throttle goes at once to a speed. A hilly road then has 10 s each uphill, level and downhill, which
 * are ridden on cruise. */
struct drive_scenario {
    enum sim_vehicle_kind vehicle;
    double rider_kg;
    double target_kmh;
    double slope; /* 0 for a level road */
};

enum drive_contender {
    CONTENDER_MUSCLE,
    CONTENDER_PI,
    CONTENDER_OPEN_LOOP, /* full throttle; before hills, eased at the target to what holds it on the level */
    CONTENDER_COUNT,
};

/* In shares of the motor's full current. */
struct pi_gains {
    double per_kmh, per_kmh_s;
};

struct drive_run {
    double rise_s, rise_wh; /* until within 0.5 km/h of the target; NAN if it never is */
    double overshoot_pct;   /* before any hill */
    double hill_error_kmh;  /* the worst on the hills, or 0 */
    double swing_kmh;       /* from lowest to highest, in the last 3 s */
    double ripple_pct;      /* standard deviation of the motor's current then, against its full current */
    double error_kmh_s;     /* the integral of the error's size */

    int steps;
    struct drive_point {
        double speed_kmh, motor_a, drawn_wh, slope;
    } points[DRIVE_RUN_MAX_STEPS];
};

/* `gains` are for CONTENDER_PI alone. */
void drive_trial_run(const struct drive_scenario *scenario, enum drive_contender contender,
                     const struct pi_gains *gains, struct drive_run *run);

/* Searches for the PI controller with the least error over these scenarios, among those that overshoot by under 3 % and
 * make the motor's current no noisier than the muscle-like law does. */
struct pi_gains drive_trial_tune_pi(const struct drive_scenario *scenarios, int count);

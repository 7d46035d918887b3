#include "agent/sim/experiments/regulator_trial.h"

#include <math.h>

#include "agent/sim/converter.h"

#define BATTERY_V 12.0
#define FULL_SCALE_A 100.0

static const double targets_a[2] = {50, 10};

struct bench {
    const struct regulator_trial *trial;
    struct sim_converter converter;
    struct regulator regulator;
    struct random random;
    int duty, moved;
};

/* The change in the regulated quantity that this current causes. */
static double value_of_current(const struct regulator_trial *trial, double current_a, double battery_ohm)
{
    return trial->of_voltage ? current_a * battery_ohm : current_a;
}

static double step_a(const struct sim_converter *converter, double battery_ohm)
{
    return converter->supply_v / converter->duty_steps / (converter->inductor_ohm + battery_ohm);
}

static double value_at(const struct regulator_trial *trial, double current_a)
{
    return (trial->of_voltage ? BATTERY_V : 0) + value_of_current(trial, current_a, trial->battery_ohm);
}

static void run_period(struct bench *bench, double target)
{
    struct sim_converter *converter = &bench->converter;
    struct sim_sensor *sensor = bench->trial->of_voltage ? &converter->voltage_sensor : &converter->current_sensor;
    float measured = sim_sensor_read(sensor, value_at(bench->trial, converter->charge_a), &bench->random);
    bench->moved = regulator_step(&bench->regulator, (float)target, measured, bench->moved);
    bench->duty += bench->moved;
    sim_converter_step(converter, (double)bench->duty / converter->duty_steps, BATTERY_V, bench->trial->battery_ohm,
                       TRIAL_PERIOD_S);
}

static void respond(struct bench *bench, double target_a, struct step_response *response)
{
    const struct regulator_trial *trial = bench->trial;
    double one_step = value_of_current(trial, step_a(&bench->converter, trial->battery_ohm), trial->battery_ohm);
    double direction = target_a > bench->converter.charge_a ? 1 : -1;
    *response = (struct step_response){.target = value_at(trial, target_a), .settling_periods = 1};
    for (int period = 0; period < trial->periods; period++) {
        run_period(bench, response->target);
        response->values[period] = value_at(trial, bench->converter.charge_a);
        double past_steps = direction * (response->values[period] - response->target) / one_step;
        response->overshoot_steps = fmax(response->overshoot_steps, past_steps);
        /* A regulator that hunts between neighbouring duties has settled too; `late_moves` counts that against it. */
        if (fabs(past_steps) > 1 && (response->settling_periods == period + 1 || fabs(past_steps) > 1.5))
            response->settling_periods = period + 2;
        response->late_moves += period >= trial->periods / 2 && bench->moved != 0;
    }
}

void regulator_trial_run(const struct regulator_trial *trial, struct step_response responses[2])
{
    struct bench bench = {.trial = trial, .converter = sim_converter_of_paper, .random = {trial->seed}};
    bench.duty = (int)(BATTERY_V / bench.converter.supply_v * bench.converter.duty_steps);
    struct regulator_scale scale = {
        .full = (float)value_of_current(trial, FULL_SCALE_A, TRIAL_BATTERY_OHM),
        .per_step = (float)value_of_current(trial, step_a(&bench.converter, TRIAL_BATTERY_OHM), TRIAL_BATTERY_OHM),
    };
    regulator_init(&bench.regulator, trial->kind, scale);
    for (int i = 0; i < 2; i++)
        respond(&bench, targets_a[i], &responses[i]);
}

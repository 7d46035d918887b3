#include "agent/sim/converter.h"

#include <math.h>

const struct sim_converter sim_converter_of_paper = {
    .supply_v = 24,
    .inductor_h = 100e-6,
    .inductor_ohm = 0.010,
    .duty_steps = 255,
    .current_sensor = {.noise = 0.1, .step = 1 / 9.4},
    .voltage_sensor = {.noise = 0.002, .step = 0.004},
};

void sim_converter_step(struct sim_converter *converter, double duty, double battery_v, double battery_ohm, double dt_s)
{
    double mean_v = converter->supply_v * round(duty * converter->duty_steps) / converter->duty_steps;
    double ohm = converter->inductor_ohm + battery_ohm;
    double steady_a = (mean_v - battery_v) / ohm;
    double left = exp(-dt_s * ohm / converter->inductor_h);
    converter->charge_a = fmax(0, steady_a + (converter->charge_a - steady_a) * left);
}

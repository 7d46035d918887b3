/* Times control_step on a recorded ride of a 72 V pack. Prints a line of "name microseconds" for each figure. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "agent/core/control.h"
#include "agent/sim/rental.h"
#include "common/wire/model_file.h"

enum {
    BANKS = 20,
    STEPS = 3000,
    ROUNDS = 30,
};

static struct control_input inputs[STEPS];
static struct control control;

/* Processor time, which a busy machine does not stretch. */
static double now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e6 * (double)now.tv_sec + 1e-3 * (double)now.tv_nsec;
}

/* A rider, both caps and all four channels at once: more than any real step has to do. */
static void record_ride(const struct battery_type *type, float dt_s)
{
    static struct sim_rental rental;
    struct sim_rental_options options = sim_rental_typical;
    options.soc = 0.9;
    sim_rental_init(&rental, type, &options);
    for (struct control_input *input = inputs; input < inputs + STEPS; input++) {
        sim_rental_step(&rental, NULL, dt_s);
        control_input_clear(input);
        input->monitor.reading = rental.reading;
        input->throttle = 0.7f;
        input->speed_cap_kmh = 40;
        input->destination_km = 10;
        input->charger.present = true;
        for (int i = 0; i < CHANNELS_MAX; i++)
            input->charger.channels[i] = (struct channel_reading){rental.reading.voltage_v / CHANNELS_MAX, 1, 25};
    }
}

/* The baseline: the least that any protection does, which is to find the extremes of voltage and temperature. */
static void find_extremes(const struct control_input *input, float dt_s)
{
    (void)dt_s;
    control.output.monitor.full =
        spread_of(input->monitor.reading.bank_v, BANKS).max > control.monitor.type.limits.bank_max_v;
    control.output.lights.thermal =
        spread_of(input->monitor.reading.bank_temp_c, BANKS).max > control.monitor.type.limits.max_temp_c;
}

static void step_control(const struct control_input *input, float dt_s)
{
    control_step(&control, input, dt_s);
}

static void measure(const char *name, const struct control_config *config,
                    void (*step)(const struct control_input *input, float dt_s), float dt_s)
{
    record_ride(&config->type, dt_s);
    double best_us = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        control_init(&control, config);
        double start_us = now_us();
        for (int i = 0; i < STEPS; i++)
            step(&inputs[i], dt_s);
        best_us = fmin(best_us, (now_us() - start_us) / STEPS);
    }
    printf("%s %.4f\n", name, best_us);
}

int main(void)
{
    static struct cell_model model;
    model_default(CHEMISTRY_NMC, &model);
    struct control_config config = {
        .type = {.cell = {CHEMISTRY_NMC, 3.45f, 2.5f, 4.2f}, .series = BANKS, .parallel = 8},
        .model = &model,
        .method = METHOD_DEFAULT,
        .charger = {CHANNELS_MAX, REGULATOR_FUZZY, .supply_v = 24, .duty_steps = 2000, .loop_ohm = 0.05f},
        .drive = {DRIVE_MUSCLE, .top_kmh = 45, .motor_max_a = 60, .brake_max_a = 30},
    };
    protection_limits_unset(&config.type.limits);
    battery_type_fill_limits(&config.type);

    measure("baseline", &config, find_extremes, 0.02f);
    measure("at_50_hz", &config, step_control, 0.02f);
    measure("with_gauge", &config, step_control, 1);
    return 0;
}

/* A simulated pack with a gauge on it. */
#pragma once

#include "agent/sim/pack.h"
#include "common/monitor/gauge.h"
#include "common/wire/model_file.h"

struct gauge_bench {
    struct cell_model model;
    struct sim_pack pack;
    struct gauge gauge;
};

/* Unlike the built-in model's cell in size, so that every test also scales it. */
static const struct battery_type bench_type = {.cell = {CHEMISTRY_NMC, 5, 2.8f, 4.2f}, .series = 4, .parallel = 2};
#define BENCH_AH 10.0

static inline void bench_init(struct gauge_bench *bench, enum method_id method, double soc)
{
    struct sim_pack_options options = sim_pack_typical;
    options.soc = soc;
    options.sensor_error = 0;
    sim_pack_init(&bench->pack, &bench_type, &options);
    model_default(CHEMISTRY_NMC, &bench->model);
    gauge_init(&bench->gauge, &bench_type, &bench->model, method);
}

static inline struct pack_reading bench_reading(struct gauge_bench *bench, double current_a, double dt_s)
{
    struct pack_reading reading;
    sim_pack_step(&bench->pack, current_a, dt_s);
    sim_pack_read(&bench->pack, &reading);
    return reading;
}

static inline const struct pack_estimate *bench_hold(struct gauge_bench *bench, double current_a, double dt_s)
{
    struct pack_reading reading = bench_reading(bench, current_a, dt_s);
    return gauge_step(&bench->gauge, &reading, (float)dt_s);
}

/* Stop and go, at C/2 on average. */
static inline double bench_ride_a(int second)
{
    static const double rates[] = {0, 1.3, 0.6, 0.4, -0.1, 0.8};
    return BENCH_AH * rates[second / 15 % (int)COUNT_OF(rates)];
}

static inline void bench_ride(struct gauge_bench *bench, int seconds)
{
    for (int second = 0; second < seconds; second++)
        bench_hold(bench, bench_ride_a(second), 1);
}

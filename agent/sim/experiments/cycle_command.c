/* `ampherd-sim cycle`: the experiment of Lee, Shiah, Lee and Wu on a simulated battery. A 12 V 50 Ah lead-acid block is
 * discharged by a repeated drive pattern to 10.25 V and charged again, while `fnn-cmac` and `counting` watch. */
#include "agent/sim/experiments/commands.h"
#include "agent/sim/experiments/result_file.h"
#include "agent/sim/pack.h"
#include "common/base/memory.h"
#include "common/base/plot.h"
#include "common/monitor/monitor.h"
#include "common/wire/model_file.h"

#include <math.h>
#include <stdio.h>

#define CUT_OFF_V 10.25
#define CHARGE_A 10.0
#define TAIL_A 0.25
#define CHARGE_STEP_S 10.0
#define REST_S 3600.0

enum {
    MAX_CYCLES = 200,
    MAX_DISCHARGE_S = 24 * 3600,
    MAX_CHARGE_S = 24 * 3600,
};

static const struct battery_type block = {
    .cell = {CHEMISTRY_LEAD_ACID, .capacity_ah = 50, .min_v = (float)CUT_OFF_V, .max_v = 14.4f},
    .series = 1,
    .parallel = 1,
};

/* The paper's curve of power is not given in figures. This is a moped's share for one of its four blocks in town: three
 * runs, each faster than the last, of pulling away, cruising and standing. */
static const struct {
    int seconds;
    double power_w;
} pattern[] = {
    {10, 0}, {6, 400}, {10, 100}, {25, 0}, {12, 700}, {25, 220}, {30, 0}, {25, 1000}, {12, 450}, {20, 260}, {20, 0},
};

static const enum method_id compared[] = {METHOD_FNN_CMAC, METHOD_COUNTING};

enum {
    GAUGE_COUNT = COUNT_OF(compared)
};

struct bench {
    struct sim_pack pack;
    struct monitor monitors[GAUGE_COUNT];

    /* The last discharge, by the second. */
    int seconds;
    float drawn_ah[MAX_DISCHARGE_S];
    float shown_pct[GAUGE_COUNT][MAX_DISCHARGE_S];
};

static double pattern_power_w(int second)
{
    for (size_t i = 0;; i = (i + 1) % COUNT_OF(pattern)) {
        second -= pattern[i].seconds;
        if (second < 0)
            return pattern[i].power_w;
    }
}

static void hold(struct bench *bench, double current_a, double dt_s)
{
    struct monitor_input input = {0};
    sim_pack_step(&bench->pack, current_a, dt_s);
    sim_pack_read(&bench->pack, &input.reading);
    for (int i = 0; i < GAUGE_COUNT; i++)
        monitor_step(&bench->monitors[i], &input, (float)dt_s);
}

static void discharge(struct bench *bench)
{
    double before_ah = bench->pack.drawn_ah;
    bench->seconds = 0;
    do {
        hold(bench, sim_pack_current_for_power(&bench->pack, pattern_power_w(bench->seconds)), 1);
        bench->drawn_ah[bench->seconds] = (float)(bench->pack.drawn_ah - before_ah);
        for (int i = 0; i < GAUGE_COUNT; i++)
            bench->shown_pct[i][bench->seconds] = bench->monitors[i].output.estimate.soc_pct;
    } while (++bench->seconds < MAX_DISCHARGE_S && bench->pack.voltage_v > CUT_OFF_V);
}

/* Then it stands with the power off, which leaves a gap before the next reading. */
static void recharge(struct bench *bench)
{
    double current_a = -CHARGE_A;
    for (int step = 0; step < MAX_CHARGE_S / CHARGE_STEP_S && current_a < -TAIL_A; step++) {
        current_a = sim_pack_charging_current(&bench->pack, CHARGE_A, block.cell.max_v, CHARGE_STEP_S);
        hold(bench, current_a, CHARGE_STEP_S);
    }
    hold(bench, 0, REST_S);
}

/* The share of this discharge's charge that was still to come. */
static double true_pct(const struct bench *bench, int second)
{
    return 100 * (1 - bench->drawn_ah[second] / bench->drawn_ah[bench->seconds - 1]);
}

/* What was still shown at cut-off; or, below zero, what was really left when nothing was first shown. */
static double cut_off_error_pct(const struct bench *bench, int which)
{
    int second = 0;
    while (second < bench->seconds - 1 && bench->shown_pct[which][second] > 0)
        second++;
    return bench->shown_pct[which][second] - true_pct(bench, second);
}

static void print_cycle(const struct bench *bench, int cycle)
{
    int last = bench->seconds - 1;
    printf("%d,%.2f", cycle, bench->drawn_ah[last]);
    for (int i = 0; i < GAUGE_COUNT; i++) {
        double sum_pct = 0;
        for (int second = 0; second <= last; second++)
            sum_pct += fabs(bench->shown_pct[i][second] - true_pct(bench, second));
        printf(",%.1f,%.1f", cut_off_error_pct(bench, i), sum_pct / bench->seconds);
    }
    putchar('\n');
}

struct curves {
    struct plot_series first, last, counting, truth;
};

static void trace(const struct bench *bench, int which, struct plot_series *series)
{
    for (int second = 0; second < bench->seconds; second++)
        plot_series_add(series, 100 - true_pct(bench, second), bench->shown_pct[which][second]);
}

static bool write_plot(struct curves *curves, const char *directory, struct error *err)
{
    plot_series_add(&curves->truth, 0, 100);
    plot_series_add(&curves->truth, 100, 0);
    struct plot plot = {
        .title = "Charge shown on a simulated 12 V 50 Ah lead-acid battery",
        .x = {"Share of the discharge done, %", 0, 100},
        .y = {"Charge shown, %", 0, 100},
        .lines = {{"fnn-cmac, last cycle", &curves->last, PLOT_SOLID},
                  {"fnn-cmac, first cycle", &curves->first, PLOT_SOLID},
                  {"counting", &curves->counting, PLOT_SOLID},
                  {"Truth", &curves->truth, PLOT_DASHED}},
    };
    AUTO_TEXT struct text svg = {0};
    plot_write(&plot, &svg);
    return result_file_save(directory, "cycle.svg", &svg, err);
}

static void run_cycles(const struct cell_model *model, const struct sim_pack_options *options, int cycle_count,
                       struct curves *curves)
{
    AUTO_FREE struct bench *bench = memory_new(1, sizeof *bench);
    sim_pack_init(&bench->pack, &block, options);
    struct battery_type type = block;
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);
    for (int i = 0; i < GAUGE_COUNT; i++)
        monitor_init(&bench->monitors[i],
                     &(struct monitor_config){type, model, compared[i], .without_range_curve = true});

    puts("cycle,drawn_ah,fnn_cmac_cut_off_error_pct,fnn_cmac_mean_error_pct,"
         "counting_cut_off_error_pct,counting_mean_error_pct");
    for (int cycle = 1; cycle <= cycle_count; cycle++) {
        recharge(bench);
        discharge(bench);
        print_cycle(bench, cycle);
        if (cycle == 1)
            trace(bench, 0, &curves->first);
    }
    trace(bench, 0, &curves->last);
    trace(bench, 1, &curves->counting);
}

int cycle_command(struct invocation *call)
{
    char model_name[PATH_SIZE], out[PATH_SIZE] = "";
    STRING_COPY(model_name, model_default_id(CHEMISTRY_LEAD_ACID));
    int cycle_count = 20, seed = 1;
    float ambient_c = ROOM_TEMP_C, health_pct = 100;
    const struct setting flags[] = {
        {"cycles", "N", "how many cycles to run (default: 20)", SETTING_INTEGER(cycle_count, 1, MAX_CYCLES)},
        {"model", "MODEL", "what the gauges start from (default: default-lead-acid)", SETTING_TEXT(model_name)},
        {"ambient-c", "X", "the temperature (default: 25)", SETTING_NUMBER(ambient_c, -10, 45)},
        {"health-pct", "X", "the battery's capacity against a new one's (default: 100)",
         SETTING_NUMBER(health_pct, 50, 100)},
        {"seed", "N", "seeds the sensors' errors", SETTING_INTEGER(seed, 0, 1e9)},
        {"out", "DIR", "where to draw the first and the last cycle, as cycle.svg", SETTING_PATH(out)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    struct cell_model model;
    if (!model_load(model_name, &model, &err))
        return command_failed(call, &err);
    if (!cell_model_suits(&model, &block.cell))
        return command_misused(call, "--model: %s is not for a 12 V lead-acid block", model_name);

    struct sim_pack_options options = sim_pack_typical;
    options.seed = (uint64_t)seed;
    options.ambient_c = ambient_c;
    options.health = health_pct / 100;
    AUTO_FREE struct curves *curves = memory_new(1, sizeof *curves);
    run_cycles(&model, &options, cycle_count, curves);
    fputs(
        "An error at cut-off below zero means that the gauge showed empty early. This battery is simulated. On a real\n"
        "one the paper has fnn-cmac at 10 % in the first cycle and 7 % in the twentieth, and counting at 80 %.\n",
        stderr);
    return !*out || write_plot(curves, out, &err) ? EXIT_DONE : command_failed(call, &err);
}

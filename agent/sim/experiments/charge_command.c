/* `ampherd-sim charge`: the papers' charger experiments, with our figures beside theirs. */
#include "agent/sim/experiments/commands.h"
#include <math.h>
#include <stdio.h>

#include "agent/sim/experiments/charge_trial.h"
#include "agent/sim/experiments/regulator_trial.h"
#include "agent/sim/experiments/result_file.h"
#include "common/base/memory.h"
#include "common/base/plot.h"

#define ROW_S 60.0
#define LONGEST_CHARGE_S (48 * 3600.0)

/* The first rows are the chemistries, in their order. */
enum {
    RUN_PULSES = CHEMISTRY_COUNT,
    RUN_SAME_MEAN,
    RUN_COUNT,
};

struct charge_run {
    const char *name;
    struct charge_setup setup;
    struct charge_record record;
    enum charge_stage end;
    double soc;
    struct plot_series rate, voltage_pct, temp_c;
};

struct experiments {
    struct plot_series steps[REGULATOR_KIND_COUNT], step_target;
    struct charge_run runs[RUN_COUNT];
    struct text steps_csv, charges_csv;
};

static void print_steps(void)
{
    printf("50 A and then 10 A into the paper's 12 V battery, simulated; a period is 20 ms\n"
           "  %-8s %-10s %15s %15s %17s %15s\n",
           "battery", "regulator", "periods to 50 A", "periods to 10 A", "overshoot, steps", "limit cycle");
    for (int doublings = -1; doublings <= 1; doublings++) {
        for (enum regulator_kind kind = 0; kind < REGULATOR_KIND_COUNT; kind++) {
            struct regulator_trial trial = {
                .kind = kind, .battery_ohm = ldexp(TRIAL_BATTERY_OHM, doublings), .periods = TRIAL_MAX_PERIODS};
            struct step_response steps[2];
            regulator_trial_run(&trial, steps);
            printf("  %2.0f mΩ    %-10s %15d %15d %17.2f %15s\n", 1000 * trial.battery_ohm, regulator_names[kind],
                   steps[0].settling_periods, steps[1].settling_periods,
                   fmax(steps[0].overshoot_steps, steps[1].overshoot_steps),
                   steps[0].late_moves > 1 || steps[1].late_moves > 1 ? "yes" : "no");
        }
    }
    printf("The paper, at 20 mΩ: unit-step takes 68 periods to 50 A and has a limit cycle; fuzzy is faster (designed\n"
           "for a time constant of 4 periods) and has none; neither overshoots.\n");
}

static void trace_steps(struct experiments *all)
{
    text_add(&all->steps_csv, "regulator,time_s,target_a,charge_a\n");
    for (enum regulator_kind kind = 0; kind < REGULATOR_KIND_COUNT; kind++) {
        struct regulator_trial trial = {.kind = kind, .battery_ohm = TRIAL_BATTERY_OHM, .periods = TRIAL_PAPER_PERIODS};
        struct step_response steps[2];
        regulator_trial_run(&trial, steps);
        plot_series_add(&all->steps[kind], 0, 0);
        for (int period = 0; period < 2 * trial.periods; period++) {
            const struct step_response *step = &steps[period / trial.periods];
            double time_s = (period + 1) * TRIAL_PERIOD_S, charge_a = step->values[period % trial.periods];
            text_printf(&all->steps_csv, "%s,%.2f,%g,%.2f\n", regulator_names[kind], time_s, step->target, charge_a);
            plot_series_add(&all->steps[kind], time_s, charge_a);
            if (kind == 0)
                plot_series_add(&all->step_target, time_s, step->target);
        }
    }
}

/* Of the first channel. The current is the mean since the last row. */
static void add_row(struct charge_run *run, const struct charge_trial *trial, double charge_a, struct text *csv)
{
    const struct battery_type *type = &run->setup.type;
    struct sim_pack_truth truth = sim_pack_truth(&trial->batteries[0]);
    double hours = trial->record.time_s / 3600;
    text_printf(csv, "%s,%.0f,%s,%.3f,%.4f,%.2f,%.2f\n", run->name, trial->record.time_s,
                charge_stage_names[trial->outputs[0].stage], charge_a, truth.max_bank_v, truth.max_temp_c,
                100 * truth.soc);
    plot_series_add(&run->rate, hours, charge_a / battery_type_capacity_ah(type));
    plot_series_add(&run->voltage_pct, hours, 100 * truth.max_bank_v / type->limits.bank_max_v);
    plot_series_add(&run->temp_c, hours, truth.max_temp_c);
}

static void run_charge(struct charge_run *run, struct text *csv)
{
    AUTO_FREE struct charge_trial *trial = memory_new(1, sizeof *trial);
    charge_trial_init(trial, &run->setup);
    long periods_per_row = lround(ROW_S / run->setup.period_s);
    double sum_a = 0;
    for (long period = 1; charge_trial_step(trial) && trial->record.time_s < LONGEST_CHARGE_S; period++) {
        sum_a += trial->converters[0].charge_a;
        if (period % periods_per_row == 0) {
            add_row(run, trial, sum_a / (double)periods_per_row, csv);
            sum_a = 0;
        }
    }
    run->record = trial->record;
    run->end = trial->outputs[0].stage;
    run->soc = sim_pack_truth(&trial->batteries[0]).soc;
}

static void run_charges(struct experiments *all)
{
    text_add(&all->charges_csv, "run,time_s,stage,charge_a,highest_bank_v,hottest_bank_c,soc_pct\n");
    for (int i = 0; i < RUN_COUNT; i++) {
        struct charge_run *run = &all->runs[i];
        run->setup = charge_setup_for(i < CHEMISTRY_COUNT ? (enum chemistry)i : CHEMISTRY_NMC);
        run->name = i < CHEMISTRY_COUNT ? chemistry_names[i] : i == RUN_PULSES ? "nmc pulses" : "nmc same mean";
        run->setup.charger.pulsed = i == RUN_PULSES;
        if (i == RUN_SAME_MEAN) {
            double ratio = all->runs[CHEMISTRY_NMC].record.to_80_pct_s / all->runs[RUN_PULSES].record.to_80_pct_s;
            run->setup.type.limits.max_charge_a *= (float)ratio;
        }
        run_charge(run, &all->charges_csv);
    }
}

static void print_charges(const struct experiments *all)
{
    printf("\nWhole charges from 5 %% at 25 °C, simulated; limits in brackets\n"
           "  %-14s %9s %9s %7s %15s %17s %8s %8s  %s\n",
           "", "80 %, min", "end, min", "end, %", "most A", "most bank V", "most C", "heat, Wh", "ends in");
    for (const struct charge_run *run = all->runs; run < all->runs + RUN_COUNT; run++) {
        const struct charge_record *record = &run->record;
        const struct protection_limits *limits = &run->setup.type.limits;
        printf("  %-14s %9.0f %9.0f %7.1f %7.2f (%5.2f) %9.3f (%5.2f) %8.1f %8.2f  %s\n", run->name,
               record->to_80_pct_s / 60, record->time_s / 60, 100 * run->soc, record->max_a, limits->max_charge_a,
               record->max_bank_v, limits->bank_max_v, record->max_temp_c, record->heat_j / 3600,
               charge_stage_names[run->end]);
    }
    printf(
        "\"Same mean\" is a constant current that reaches 80 %% when the pulses do. The paper's pulses reach 80 %% in\n"
        "2.9 min, in a simulation at a rate far above any such battery's rating; ours keep to the rating.\n");
}

static bool save_plot(const char *directory, const char *name, const struct plot *plot, struct error *err)
{
    AUTO_TEXT struct text svg = {0};
    plot_write(plot, &svg);
    return result_file_save(directory, name, &svg, err);
}

static bool save_all(struct experiments *all, const char *directory, struct error *err)
{
    const struct plot_axis hours = {.label = "Time, h"}, rate = {.label = "Mean current over a minute, C"};
    struct plot steps = {
        .title = "50 A and then 10 A, simulated",
        .x.label = "Time, s",
        .y.label = "Current, A",
        .lines[REGULATOR_KIND_COUNT] = {"target", &all->step_target, PLOT_DASHED},
    };
    struct plot current = {.title = "Whole charges: current, simulated", .x = hours, .y = rate};
    struct plot voltage = {.title = "Whole charges: the highest bank's voltage, simulated",
                           .x = hours,
                           .y.label = "Share of its limit, %"};
    struct plot pulses = {.title = "Pulses and constant current, simulated", .x = hours, .y = rate};
    struct plot heat = {
        .title = "Pulses and constant current: the hottest bank, simulated", .x = hours, .y.label = "Temperature, °C"};

    for (int kind = 0; kind < REGULATOR_KIND_COUNT; kind++)
        steps.lines[kind] = (struct plot_line){regulator_names[kind], &all->steps[kind], PLOT_SOLID};
    for (int i = 0; i < CHEMISTRY_COUNT; i++) {
        current.lines[i] = (struct plot_line){all->runs[i].name, &all->runs[i].rate, PLOT_SOLID};
        voltage.lines[i] = (struct plot_line){all->runs[i].name, &all->runs[i].voltage_pct, PLOT_SOLID};
    }
    const int compared[] = {CHEMISTRY_NMC, RUN_PULSES, RUN_SAME_MEAN};
    for (size_t i = 0; i < COUNT_OF(compared); i++) {
        const struct charge_run *run = &all->runs[compared[i]];
        pulses.lines[i] = (struct plot_line){run->name, &run->rate, PLOT_SOLID};
        heat.lines[i] = (struct plot_line){run->name, &run->temp_c, PLOT_SOLID};
    }
    return result_file_save(directory, "charge-steps.csv", &all->steps_csv, err) &&
           result_file_save(directory, "charge.csv", &all->charges_csv, err) &&
           save_plot(directory, "charge-steps.svg", &steps, err) &&
           save_plot(directory, "charge-current.svg", &current, err) &&
           save_plot(directory, "charge-voltage.svg", &voltage, err) &&
           save_plot(directory, "charge-pulses.svg", &pulses, err) &&
           save_plot(directory, "charge-heat.svg", &heat, err);
}

int charge_command(struct invocation *call)
{
    char out[PATH_SIZE] = "";
    const struct setting flags[] = {
        {"out", "DIR", "where to write the CSV tables and the SVG plots", SETTING_PATH(out)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    AUTO_FREE struct experiments *all = memory_new(1, sizeof *all);
    print_steps();
    trace_steps(all);
    run_charges(all);
    print_charges(all);

    struct error err;
    bool saved = !*out || save_all(all, out, &err);
    text_free(&all->steps_csv);
    text_free(&all->charges_csv);
    return saved ? EXIT_DONE : command_failed(call, &err);
}

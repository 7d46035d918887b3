/* `ampherd-sim drive`: the road tests of "Intelligent Control of Electric Scooters", simulated. */
#include "agent/sim/experiments/commands.h"
#include "agent/sim/experiments/drive_trial.h"
#include "agent/sim/experiments/result_file.h"
#include "common/base/memory.h"
#include "common/base/plot.h"

#include <math.h>
#include <stdio.h>

enum experiment {
    SPRINT,
    HILLS,
    LIGHT,
    HEAVY,
    PAPER_COUNT,
    KICK_LIGHT = PAPER_COUNT,
    KICK_HEAVY,
    MOPED_LIGHT,
    MOPED_HEAVY,
    EXPERIMENT_COUNT,
};

static const struct drive_scenario scenarios[EXPERIMENT_COUNT] = {
    [SPRINT] = {SIM_SEATED_SCOOTER, 65, 40, 0},      [HILLS] = {SIM_SEATED_SCOOTER, 65, 20, 0.05},
    [LIGHT] = {SIM_SEATED_SCOOTER, 65, 30, 0},       [HEAVY] = {SIM_SEATED_SCOOTER, 136, 30, 0},
    [KICK_LIGHT] = {SIM_KICK_SCOOTER, 50, 20, 0.05}, [KICK_HEAVY] = {SIM_KICK_SCOOTER, 90, 15, 0.05},
    [MOPED_LIGHT] = {SIM_MOPED, 50, 40, 0.05},       [MOPED_HEAVY] = {SIM_MOPED, 136, 30, 0.05},
};

static const char *const contender_names[CONTENDER_COUNT] = {"muscle", "PI", "open loop"};

struct results {
    struct pi_gains gains;
    struct drive_run runs[EXPERIMENT_COUNT][CONTENDER_COUNT];
};

static void print_row(const char *figure, double muscle, double pi, const char *paper)
{
    printf("  %-52s %7.2f %7.2f   %s\n", figure, muscle, pi, paper);
}

static double saved_pct(double wh, double baseline_wh)
{
    return 100 * (1 - wh / baseline_wh);
}

static void print_paper_tests(const struct results *results)
{
    const struct drive_run *sprint = results->runs[SPRINT], *hills = results->runs[HILLS];
    const struct drive_run *light = results->runs[LIGHT], *heavy = results->runs[HEAVY];
    const struct drive_run *open = &sprint[CONTENDER_OPEN_LOOP];
    const int m = CONTENDER_MUSCLE, p = CONTENDER_PI, last = open->steps - 1;

    printf("%-54s %7s %7s   %s\n", "The paper's 48 V scooter, simulated", "muscle", "PI", "paper");
    print_row("0 to 40 km/h, s", sprint[m].rise_s, sprint[p].rise_s, "-");
    print_row("later than open loop, s", sprint[m].rise_s - open->rise_s, sprint[p].rise_s - open->rise_s, "1.5");
    print_row("energy saved on reaching 40 km/h, %", saved_pct(sprint[m].rise_wh, open->rise_wh),
              saved_pct(sprint[p].rise_wh, open->rise_wh), "30");
    print_row("energy saved in 20 s, open loop going on to 45, %",
              saved_pct(sprint[m].points[last].drawn_wh, open->points[last].drawn_wh),
              saved_pct(sprint[p].points[last].drawn_wh, open->points[last].drawn_wh), "-");
    print_row("worst error at 20 km/h on 5 % slopes, km/h", hills[m].hill_error_kmh, hills[p].hill_error_kmh, "held");
    print_row("overshoot at 30 km/h with 65 kg, %", light[m].overshoot_pct, light[p].overshoot_pct, "-");
    print_row("overshoot at 30 km/h with 136 kg, %", heavy[m].overshoot_pct, heavy[p].overshoot_pct, "-");
    print_row("136 kg later than 65 kg, s", heavy[m].rise_s - light[m].rise_s, heavy[p].rise_s - light[p].rise_s,
              "2.1");
    print_row("current ripple at 40 km/h, % of full", sprint[m].ripple_pct, sprint[p].ripple_pct, "-");
    printf("PI: %.2f of full current per km/h and %.2f per km/h s, the best of a search on these runs.\n",
           results->gains.per_kmh, results->gains.per_kmh_s);
}

static void print_other_vehicles(const struct results *results)
{
    printf("\n%-38s %15s %17s %17s\n", "The same tunings, on 5 % slopes", "overshoot, %", "worst error, km/h",
           "last swing, km/h");
    printf("%-38s %7s %7s %9s %7s %9s %7s\n", "", "muscle", "PI", "muscle", "PI", "muscle", "PI");
    for (int i = PAPER_COUNT; i < EXPERIMENT_COUNT; i++) {
        const struct drive_run *muscle = &results->runs[i][CONTENDER_MUSCLE], *pi = &results->runs[i][CONTENDER_PI];
        printf("  %-12s %3.0f kg, %2.0f km/h %8s %7.2f %7.2f %9.2f %7.2f %9.2f %7.2f\n",
               sim_vehicle_names[scenarios[i].vehicle], scenarios[i].rider_kg, scenarios[i].target_kmh, "",
               muscle->overshoot_pct, pi->overshoot_pct, muscle->hill_error_kmh, pi->hill_error_kmh, muscle->swing_kmh,
               pi->swing_kmh);
    }
}

static void format_csv(const struct results *results, struct text *out)
{
    text_add(out, "vehicle,rider_kg,target_kmh,controller,time_s,slope_pct,speed_kmh,motor_a,drawn_wh\n");
    for (int i = 0; i < EXPERIMENT_COUNT; i++) {
        for (int contender = 0; contender < CONTENDER_COUNT; contender++) {
            const struct drive_run *run = &results->runs[i][contender];
            for (int step = 0; step < run->steps; step++) {
                const struct drive_point *point = &run->points[step];
                text_printf(out, "%s,%g,%g,%s,%.2f,%g,%.3f,%.2f,%.4f\n", sim_vehicle_names[scenarios[i].vehicle],
                            scenarios[i].rider_kg, scenarios[i].target_kmh, contender_names[contender],
                            (step + 1.0) / DRIVE_RATE_HZ, 100 * point->slope, point->speed_kmh, point->motor_a,
                            point->drawn_wh);
            }
        }
    }
}

enum {
    CHART_LINES_MAX = 4,
    STEPS_PER_POINT = 4,
};

#define QUANTITY(member) offsetof(struct drive_point, member)

static const struct chart {
    const char *file, *title;
    size_t quantity;
    struct plot_axis y;
    double from_s, to_s;
    struct chart_line {
        const char *label;
        enum experiment experiment;
        enum drive_contender contender;
    } lines[CHART_LINES_MAX];
} charts[] = {
    {"drive-sprint.svg",
     "From rest to 40 km/h, simulated",
     QUANTITY(speed_kmh),
     {.label = "Speed, km/h"},
     0,
     16,
     {{"Muscle", SPRINT, CONTENDER_MUSCLE}, {"PI", SPRINT, CONTENDER_PI}, {"Open loop", SPRINT, CONTENDER_OPEN_LOOP}}},
    {"drive-energy.svg",
     "Energy from the pack, from rest to 40 km/h, simulated",
     QUANTITY(drawn_wh),
     {.label = "Energy, Wh"},
     0,
     20,
     {{"Muscle", SPRINT, CONTENDER_MUSCLE}, {"PI", SPRINT, CONTENDER_PI}, {"Open loop", SPRINT, CONTENDER_OPEN_LOOP}}},
    {"drive-hills.svg",
     "Cruise: 5 % up from 20 s, level from 30 s, 5 % down from 40 s, simulated",
     QUANTITY(speed_kmh),
     {"Speed, km/h", 19, 21},
     15,
     50,
     {{"Muscle", HILLS, CONTENDER_MUSCLE}, {"PI", HILLS, CONTENDER_PI}, {"Open loop", HILLS, CONTENDER_OPEN_LOOP}}},
    {"drive-load.svg",
     "From rest to 30 km/h with two loads, simulated",
     QUANTITY(speed_kmh),
     {.label = "Speed, km/h"},
     0,
     14,
     {{"Muscle, 65 kg", LIGHT, CONTENDER_MUSCLE},
      {"Muscle, 136 kg", HEAVY, CONTENDER_MUSCLE},
      {"PI, 65 kg", LIGHT, CONTENDER_PI},
      {"PI, 136 kg", HEAVY, CONTENDER_PI}}},
    {"drive-vehicles.svg",
     "One tuning on other vehicles, with 5 % slopes from 20 s, simulated",
     QUANTITY(speed_kmh),
     {.label = "Speed, km/h"},
     0,
     50,
     {{"Kick scooter, 50 kg", KICK_LIGHT, CONTENDER_MUSCLE},
      {"Kick scooter, 90 kg", KICK_HEAVY, CONTENDER_MUSCLE},
      {"Moped, 50 kg", MOPED_LIGHT, CONTENDER_MUSCLE},
      {"Moped, 136 kg", MOPED_HEAVY, CONTENDER_MUSCLE}}},
};

static void format_chart(const struct results *results, const struct chart *chart, struct text *out)
{
    AUTO_FREE struct plot_series *series = memory_new(CHART_LINES_MAX, sizeof *series);
    struct plot plot = {.title = chart->title, .x = {"Time, s", chart->from_s, chart->to_s}, .y = chart->y};
    for (int i = 0; i < CHART_LINES_MAX && chart->lines[i].label; i++) {
        const struct chart_line *line = &chart->lines[i];
        const struct drive_run *run = &results->runs[line->experiment][line->contender];
        for (int step = 0; step < run->steps; step += STEPS_PER_POINT) {
            double time_s = (step + 1.0) / DRIVE_RATE_HZ;
            const double *value = (const double *)((const char *)&run->points[step] + chart->quantity);
            if (time_s >= chart->from_s && time_s <= chart->to_s)
                plot_series_add(&series[i], time_s, *value);
        }
        enum plot_style style = line->contender == CONTENDER_MUSCLE ? PLOT_SOLID : PLOT_DASHED;
        plot.lines[i] = (struct plot_line){line->label, &series[i], style};
    }
    plot_write(&plot, out);
}

static bool save_all(const struct results *results, const char *directory, struct error *err)
{
    AUTO_TEXT struct text content = {0};
    format_csv(results, &content);
    if (!result_file_save(directory, "drive.csv", &content, err))
        return false;
    for (size_t i = 0; i < COUNT_OF(charts); i++) {
        text_clear(&content);
        format_chart(results, &charts[i], &content);
        if (!result_file_save(directory, charts[i].file, &content, err))
            return false;
    }
    return true;
}

int drive_command(struct invocation *call)
{
    char out[PATH_SIZE] = "";
    const struct setting flags[] = {
        {"out", "DIR", "where to write drive.csv and the SVG plots", SETTING_PATH(out)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    AUTO_FREE struct results *results = memory_new(1, sizeof *results);
    results->gains = drive_trial_tune_pi(scenarios, PAPER_COUNT);
    for (int i = 0; i < EXPERIMENT_COUNT; i++)
        for (enum drive_contender contender = 0; contender < CONTENDER_COUNT; contender++)
            drive_trial_run(&scenarios[i], contender, &results->gains, &results->runs[i][contender]);
    print_paper_tests(results);
    print_other_vehicles(results);

    struct error err;
    return !*out || save_all(results, out, &err) ? EXIT_DONE : command_failed(call, &err);
}

/* `ampherd-sim range RIDE...`: the accuracy of the range, and whether riders arrive at the safe speed. */
#include "agent/sim/experiments/commands.h"
#include "agent/sim/experiments/range_trial.h"
#include "agent/sim/experiments/result_file.h"
#include "common/base/memory.h"
#include "common/base/plot.h"
#include "common/base/random.h"
#include "common/wire/model_file.h"

#include <math.h>
#include <stdio.h>

enum {
    RUNS_MAX = 100000,
    PLOTTED_RIDES = 3,
    LOGGED_RIDES = 12,
};

struct range_options {
    enum sim_vehicle_kind vehicle;
    enum method_id method;
    char model[PATH_SIZE];
    int rides, runs, seed;
    float min_health_pct;
    char out[PATH_SIZE];
    struct log_options log;
};

struct findings {
    struct text accuracy_csv, arrival_csv, logs[LOGGED_RIDES];
    struct plot_series shown[PLOTTED_RIDES], truth;
    char labels[PLOTTED_RIDES][32];
};

static void plot_ride(struct findings *findings, int ride, const struct accuracy_result *result)
{
    snprintf(findings->labels[ride], sizeof findings->labels[ride], "%.0f kg, %.0f °C", result->conditions.rider_kg,
             result->conditions.ambient_c);
    plot_series_add(&findings->truth, 0, result->ridden_km);
    plot_series_add(&findings->truth, result->ridden_km, 0);
    plot_series_add(&findings->truth, result->ridden_km, NAN);
}

static void add_conditions(struct text *csv, const struct trial_conditions *conditions)
{
    text_printf(csv, "%.1f,%.1f,%.1f,", conditions->rider_kg, conditions->ambient_c, 100 * conditions->health);
}

static void try_accuracy(const struct range_trial *trial, int rides, struct random *seeds, struct findings *findings)
{
    double ridden_km = 0, of_left = 0, of_ride = 0, at_first = 0, bias = 0, worst = 0;
    text_add(&findings->accuracy_csv, "rider_kg,ambient_c,health_pct,ridden_km,mean_left_km,error_km,bias_km\n");
    for (int i = 0; i < rides; i++) {
        struct plot_series *shown = i < PLOTTED_RIDES ? &findings->shown[i] : NULL;
        struct text *log = i < LOGGED_RIDES ? &findings->logs[i] : NULL;
        struct accuracy_result result = range_trial_accuracy(trial, random_next(seeds), shown, log);
        if (shown)
            plot_ride(findings, i, &result);
        add_conditions(&findings->accuracy_csv, &result.conditions);
        text_printf(&findings->accuracy_csv, "%.2f,%.2f,%.2f,%.2f\n", result.ridden_km, result.left_km, result.error_km,
                    result.bias_km);

        ridden_km += result.ridden_km;
        of_left += result.error_km / result.left_km;
        of_ride += result.error_km / result.ridden_km;
        at_first += result.first_error_km / result.ridden_km;
        bias += result.bias_km / result.ridden_km;
        worst = fmax(worst, result.error_km / result.ridden_km);
    }
    printf("\nRange, from a fifth of the way on, in %d rides from full to cut-off\n", rides);
    printf("  mean length, km                           %6.1f\n", ridden_km / rides);
    printf("  mean error, %% of the distance left        %6.1f\n", 100 * of_left / rides);
    printf("  mean error, %% of the ride                 %6.1f\n", 100 * of_ride / rides);
    printf("  mean error at a fifth, %% of the ride      %6.1f\n", 100 * at_first / rides);
    printf("  worst ride's mean error, %% of the ride    %6.1f\n", 100 * worst);
    printf("  bias, %% of the ride                       %+6.1f\n", 100 * bias / rides);
}

static void try_arrival(const struct range_trial *trial, int runs, struct random *seeds, struct findings *findings)
{
    int arrived = 0, needed_cap = 0;
    double destination_km = 0, free_km = 0, spare_km = 0, capped_kmh = 0, free_kmh = 0;
    text_add(&findings->arrival_csv,
             "rider_kg,ambient_c,health_pct,uncapped_km,uncapped_kmh,destination_km,mean_kmh,spare_km\n");
    for (int i = 0; i < runs; i++) {
        struct arrival_result result = range_trial_arrival(trial, random_next(seeds));
        add_conditions(&findings->arrival_csv, &result.conditions);
        text_printf(&findings->arrival_csv, "%.2f,%.1f,%.2f,%.1f,%.2f\n", result.free_km, result.free_kmh,
                    result.destination_km, result.mean_kmh, result.spare_km);

        arrived += result.spare_km >= 0;
        needed_cap += result.destination_km > result.free_km;
        destination_km += result.destination_km;
        free_km += result.free_km;
        spare_km += result.spare_km;
        capped_kmh += result.mean_kmh;
        free_kmh += result.free_kmh;
    }
    printf("\nSafe speed, in %d runs to a far destination\n", runs);
    printf("  arrived at the safe speed, %%              %6.1f\n", 100.0 * arrived / runs);
    printf("  would have arrived with no cap, %%         %6.1f\n", 100.0 * (runs - needed_cap) / runs);
    printf("  mean distance to go, km                   %6.1f\n", destination_km / runs);
    printf("  mean range with no cap, km                %6.1f\n", free_km / runs);
    printf("  mean range left on arrival, km            %6.1f\n", spare_km / runs);
    printf("  mean speed under the cap, km/h            %6.1f\n", capped_kmh / runs);
    printf("  mean speed with no cap, km/h              %6.1f\n", free_kmh / runs);
}

static bool save_logs(const struct findings *findings, const char *directory, struct error *err)
{
    for (int i = 0; i < LOGGED_RIDES && findings->logs[i].length > 0; i++) {
        char name[32];
        snprintf(name, sizeof name, "ride-%02d.csv", i + 1);
        if (!result_file_save(directory, name, &findings->logs[i], err))
            return false;
    }
    return true;
}

static bool save_findings(const struct findings *findings, const char *directory, struct error *err)
{
    struct plot plot = {
        .title = "Range shown on three rides, with nothing learned at the start, simulated",
        .x = {.label = "Distance ridden, km"},
        .y = {.label = "Range, km"},
        .lines[PLOTTED_RIDES] = {"Truly left", &findings->truth, PLOT_DASHED},
    };
    for (int i = 0; i < PLOTTED_RIDES && findings->shown[i].count > 0; i++)
        plot.lines[i] = (struct plot_line){findings->labels[i], &findings->shown[i], PLOT_SOLID};
    AUTO_TEXT struct text svg = {0};
    plot_write(&plot, &svg);
    return result_file_save(directory, "range.svg", &svg, err) && save_logs(findings, directory, err) &&
           result_file_save(directory, "range-accuracy.csv", &findings->accuracy_csv, err) &&
           result_file_save(directory, "range-arrival.csv", &findings->arrival_csv, err);
}

static bool run_trials(const struct range_options *options, const struct route *routes, int route_count,
                       struct error *err)
{
    AUTO_FREE struct cell_model *model = memory_new(1, sizeof *model);
    const struct range_trial trial = {
        routes, route_count,     sim_vehicle_preset(options->vehicle),
        model,  options->method, options->min_health_pct / 100,
    };
    enum chemistry chemistry = trial.vehicle.battery.cell.chemistry;
    if (!model_load(*options->model ? options->model : model_default_id(chemistry), model, err))
        return false;
    if (!cell_model_suits(model, &trial.vehicle.battery.cell))
        return error_set(err, "%s: does not suit this vehicle's %s cells", options->model, chemistry_names[chemistry]);

    printf("A simulated %s on %d routes; the gauge runs %s with the model %s\n", sim_vehicle_names[options->vehicle],
           route_count, method_names[options->method], model->id);
    AUTO_FREE struct findings *findings = memory_new(1, sizeof *findings);
    struct random seeds = {(uint64_t)options->seed};
    struct random accuracy_seeds = {random_next(&seeds)}, arrival_seeds = {random_next(&seeds)};
    if (options->rides > 0)
        try_accuracy(&trial, options->rides, &accuracy_seeds, findings);
    if (options->runs > 0)
        try_arrival(&trial, options->runs, &arrival_seeds, findings);

    bool saved = !*options->out || save_findings(findings, options->out, err);
    text_free(&findings->accuracy_csv);
    text_free(&findings->arrival_csv);
    for (int i = 0; i < LOGGED_RIDES; i++)
        text_free(&findings->logs[i]);
    return saved;
}

int range_command(struct invocation *call)
{
    struct range_options options = {
        .method = METHOD_DEFAULT, .rides = 60, .runs = 500, .seed = 1, .min_health_pct = 95};
    struct log_flags log_flags;
    log_flags_init(&log_flags, &options.log);
    const struct setting flags[] = {
        {"vehicle", "KIND", "the simulated vehicle", SETTING_CHOICE(options.vehicle, sim_vehicle_names)},
        {"model", "MODEL", "the gauge's model; the built-in one if not given", SETTING_TEXT(options.model)},
        {"method", "M", "the gauge's method", SETTING_CHOICE(options.method, method_names)},
        {"rides", "N", "rides from full to cut-off, for the range's error",
         SETTING_INTEGER(options.rides, 0, RUNS_MAX)},
        {"runs", "N", "runs to a destination, for the safe speed", SETTING_INTEGER(options.runs, 0, RUNS_MAX)},
        {"least-health-pct", "X", "the lowest state of health of the packs; the gauge starts without it",
         SETTING_NUMBER(options.min_health_pct, 50, 100)},
        {"seed", "N", "picks the riders, weather and roads", SETTING_INTEGER(options.seed, 0, INT32_MAX)},
        {"out", "DIR", "where to write the results, a plot and the first rides' logs", SETTING_PATH(options.out)},
        {SETTINGS_FROM(log_flags.rows)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    AUTO_FREE struct route *routes = memory_new((size_t)call->word_count, sizeof *routes);
    struct error err;
    bool done = true;
    for (int i = 0; done && i < call->word_count; i++)
        done = route_read(call->words[i], &options.log, &routes[i], &err);
    done = done && run_trials(&options, routes, call->word_count, &err);
    for (int i = 0; i < call->word_count; i++)
        route_free(&routes[i]);
    return done ? EXIT_DONE : command_failed(call, &err);
}

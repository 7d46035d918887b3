#include "agent/replay/replay.h"

#include "agent/replay/replay_report.h"
#include "common/base/memory.h"
#include "common/monitor/monitor.h"
#include "common/wire/model_file.h"
#include "common/wire/type_checks.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

struct replay_options {
    char model[PATH_SIZE];
    char report[PATH_SIZE];
    enum method_id method;
    enum current_sampling current_sampling;
    struct battery_type type;
    struct log_options log;
};

#define COLUMN(member, decimals)                                                                                       \
    {                                                                                                                  \
#member, offsetof(struct pack_estimate, member), decimals                                                      \
    }

static const struct {
    const char *name;
    size_t offset;
    int decimals;
} columns[] = {
    COLUMN(soc_pct, 2),     COLUMN(soc_sigma_pct, 2),  COLUMN(soh_pct, 2),   COLUMN(depth_ah, 5),
    COLUMN(capacity_ah, 4), COLUMN(resistance_ohm, 5), COLUMN(usable_wh, 4), COLUMN(predicted_v, 4),
};

static void print_header(int bank_count)
{
    fputs("time_s", stdout);
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        printf(",%s", columns[i].name);
    fputs(",situation", stdout);
    for (int bank = 0; bank < bank_count; bank++)
        printf(",bank%d_soc_pct", bank + 1);
    puts(",soh_sigma_pct,range_km,events");
}

/* "hot_bank:3 end:low_charge" */
static void format_events(struct text *line, const struct event_list *events)
{
    for (const struct event *event = events->items; event < events->items + events->count; event++) {
        text_printf(line, "%s%s%s", event == events->items ? "" : " ", event->cleared ? "end:" : "",
                    event_type_of(event->kind)->name);
        if (event->bank != NO_BANK)
            text_printf(line, ":%d", event->bank + 1);
    }
}

static void format_row(struct text *line, double time_s, const struct monitor_output *output, int bank_count)
{
    const struct pack_estimate *estimate = &output->estimate;
    text_clear(line);
    text_add_number(line, time_s, 3);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        text_add(line, ",");
        text_add_number(line, *(const float *)((const char *)estimate + columns[i].offset), columns[i].decimals);
    }
    text_add(line, ",");
    text_add(line, situation_names[estimate->situation]);
    for (int bank = 0; bank < bank_count; bank++) {
        text_add(line, ",");
        text_add_number(line, estimate->bank_soc_pct[bank], 2);
    }
    text_add(line, ",");
    text_add_number(line, estimate->soh_sigma_pct, 2);
    text_add(line, ",");
    text_add_number(line, output->range_km, 2);
    text_add(line, ",");
    format_events(line, &output->protection.events);
    text_add(line, "\n");
}

/* Catches a wrong --series or --model. A reading of about 0 V is a sensor that has not woken yet, and passes. */
static bool check_voltage(const struct gauge *gauge, float voltage_v, struct error *err)
{
    float min_v = gauge->cell.min_v * (float)gauge->series, max_v = gauge->cell.max_v * (float)gauge->series;
    if (voltage_v > 1.5f * max_v || (voltage_v > 1 && voltage_v < min_v / 2))
        return error_set(err,
                         "%g V is far outside %g to %g V, the model's range for %d in series; give --series and "
                         "--parallel, or another --model",
                         voltage_v, min_v, max_v, gauge->series);
    return true;
}

/* `report` may be NULL. */
static bool play(struct log_reader *reader, const char *path, struct monitor *monitor, struct replay_report *report,
                 struct error *err)
{
    const struct gauge *gauge = &monitor->gauge;
    int bank_count = gauge->series > 1 && log_reader_bank_count(reader) > 1 ? gauge->series : 0;
    AUTO_TEXT struct text line = {0};
    double last_s = NAN;
    struct log_row row;
    enum log_result result;
    print_header(bank_count);
    while ((result = log_reader_next(reader, &row, err)) == LOG_ROW && !ferror(stdout)) {
        if (!gauge->started && !check_voltage(gauge, row.reading.voltage_v, err))
            return error_prefix(err, "%s:%zu", path, row.line);
        struct monitor_input input = {.reading = log_row_reading(&row, gauge->series)};
        monitor_step(monitor, &input, isnan(last_s) ? 0 : (float)(row.time_s - last_s));
        last_s = row.time_s;
        if (report)
            replay_report_add(report, &row, gauge);
        format_row(&line, row.time_s, &monitor->output, bank_count);
        fwrite(line.data, 1, line.length, stdout);
    }
    return result != LOG_FAILED;
}

/* The model's, but for what the flags gave. */
static struct cell_rating rating_of(const struct cell_rating *model, const struct cell_rating *given)
{
    return (struct cell_rating){
        .chemistry = model->chemistry,
        .capacity_ah = given->capacity_ah > 0 ? given->capacity_ah : model->capacity_ah,
        .min_v = given->min_v > 0 ? given->min_v : model->min_v,
        .max_v = given->max_v > 0 ? given->max_v : model->max_v,
    };
}

static bool replay(const char *path, struct replay_options *options, struct error *err)
{
    struct cell_model model;
    if (!model_load(options->model, &model, err))
        return false;
    struct battery_type *type = &options->type;
    type->cell = rating_of(&model.rating, &type->cell);
    const char *problem = cell_rating_problem(&type->cell);
    if (problem)
        return error_set(err, "%s", problem);
    struct log_reader *reader = log_reader_open(path, &options->log, err);
    if (!reader)
        return false;

    if (type->series == 0)
        type->series = log_reader_bank_count(reader) > 0 ? log_reader_bank_count(reader) : 1;

    protection_limits_unset(&type->limits);
    battery_type_fill_limits(type);

    struct monitor monitor;
    monitor_init(&monitor,
                 &(struct monitor_config){*type, &model, options->method, .current_sampling = options->current_sampling,
                                          .without_range_curve = true});
    AUTO_FREE struct replay_report *report = *options->report ? replay_report_new() : NULL;
    bool played = play(reader, path, &monitor, report, err);
    log_reader_close(reader);
    return played && (!report || replay_report_save(report, options->report, path, &monitor.gauge, err));
}

int replay_command(struct invocation *call)
{
    struct replay_options options = {.method = METHOD_DEFAULT, .type.parallel = 1};
    struct battery_type *type = &options.type;
    struct log_flags log_flags;
    log_flags_init(&log_flags, &options.log);
    const struct setting flags[] = {
        {"model", "MODEL", "a file from 'ampherd-server fit', or a built-in model such as default-nmc",
         SETTING_TEXT(options.model), .required = true},
        {"method", "M", "the estimator", SETTING_CHOICE(options.method, method_names)},
        {"series", "N", "banks in series (default: as many as the log has columns for, or 1)",
         SETTING_INTEGER(type->series, 1, BANKS_MAX)},
        {"parallel", "N", "cells in each bank (default: 1)", SETTING_INTEGER(type->parallel, 1, PARALLEL_MAX)},
        {"capacity-ah", "X", "one cell's rated capacity (default: the model's)",
         SETTING_NUMBER(type->cell.capacity_ah, CELL_MIN_AH, CELL_MAX_AH)},
        {"min-v", "V", "one cell's cut-off voltage (default: the model's)",
         SETTING_NUMBER(type->cell.min_v, CELL_MIN_V, CELL_MAX_V)},
        {"max-v", "V", "one cell's charge voltage (default: the model's)",
         SETTING_NUMBER(type->cell.max_v, CELL_MIN_V, CELL_MAX_V)},
        {"current-sampling", "HOW", CURRENT_SAMPLING_HELP,
         SETTING_CHOICE(options.current_sampling, current_sampling_names)},
        {"report", "FILE", "also write a page of plots, as HTML", SETTING_PATH(options.report)},
        {SETTINGS_FROM(log_flags.rows)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    if (strcmp(options.report, call->words[0]) == 0)
        return command_misused(call, "--report: would overwrite the log");
    struct error err;
    return replay(call->words[0], &options, &err) ? EXIT_DONE : command_failed(call, &err);
}

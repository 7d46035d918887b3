#include "server/training/fit_command.h"

#include "common/logs/log_reader.h"
#include "common/monitor/gaps.h"
#include "common/wire/model_file.h"
#include "common/wire/type_checks.h"
#include "server/training/fit_report.h"
#include "server/training/training.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    NOTE_SIZE = 400
};

struct fit_options {
    struct cell_rating rating;
    int series, parallel;
    char out[PATH_SIZE], report[PATH_SIZE];
    char origin[NOTE_SIZE], credit[NOTE_SIZE];
    struct log_options log;
};

/* Rows that lack a current or a voltage that the cell could have are left out, and their time goes to the next. */
static bool read_rows(struct log_reader *reader, const char *path, const struct fit_options *options,
                      struct dataset *data, struct error *err)
{
    struct log_row in;
    struct dataset_row row = {.temp_c = ROOM_TEMP_C};
    double last_s = NAN, last_ref_ah = NAN, counted_ah = 0;
    enum log_result result;
    while ((result = log_reader_next(reader, &in, err)) == LOG_ROW) {
        row.current_a = in.reading.current_a / (float)options->parallel;
        row.voltage_v = isnan(in.reading.voltage_v) ? spread_of(in.reading.bank_v, BANKS_MAX).mean
                                                    : in.reading.voltage_v / (float)options->series;
        bool too_high = row.voltage_v > 1.5f * options->rating.max_v;
        if (too_high && isnan(last_s))
            return error_set(err, "%s:%zu: %g V is far above --max-v; for a pack's log, give --series and --parallel",
                             path, in.line, row.voltage_v);
        if (isnan(row.current_a) || too_high || !(row.voltage_v > options->rating.min_v / 2))
            continue;
        row.dt_s = isnan(last_s) ? 0 : (float)(in.time_s - last_s);
        row.temp_c = isnan(in.temp_c) ? row.temp_c : in.temp_c;
        double ref_step_ah = (in.ref_ah - last_ref_ah) / options->parallel;
        if (!isnan(ref_step_ah))
            counted_ah += ref_step_ah;
        else if (row.dt_s < MAX_INTERVAL_S)
            counted_ah += row.current_a * row.dt_s / SECONDS_PER_HOUR;
        row.counted_ah = (float)counted_ah;
        last_s = in.time_s;
        last_ref_ah = in.ref_ah;
        if (!dataset_add_row(data, &row, err))
            return false;
    }
    return result == LOG_END &&
           (!isnan(last_s) ||
            error_set(err, "%s: no row has both a current and a voltage that suits --min-v and --series", path));
}

static bool read_log(const char *path, const struct fit_options *options, struct dataset *data, struct error *err)
{
    struct log_reader *reader = log_reader_open(path, &options->log, err);
    if (!reader)
        return false;
    dataset_begin_log(data, basename(path));
    bool read = read_rows(reader, path, options, data, err);
    log_reader_close(reader);
    return read;
}

static bool show_progress(void *context, const char *stage, int stages_done, int stage_count)
{
    fprintf(context, "[%d/%d] fitting %s\n", stages_done + 1, stage_count, stage);
    return true;
}

static json_object *quality_json(const struct fit_quality *quality)
{
    json_object *by_method = json_object_new_object();
    for (int method = 0; method < METHOD_COUNT; method++) {
        json_object *errors = json_object_new_object();
        json_set_number(errors, "charge_error_pct", quality->methods[method].charge_error_pct, 2);
        json_set_number(errors, "voltage_error_pct", quality->methods[method].voltage_error_pct, 2);
        json_set(by_method, method_names[method], errors);
    }
    return by_method;
}

static void print_quality(const struct dataset *data, const struct fit_quality *quality)
{
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        if (isnan(log_summarise(log).deepest_ah))
            fprintf(stderr, "%s: not learned from, because its charge is not known at any point\n", log->name);
    }
    printf("Errors on %zu of the logs that it was fitted on:\n  %-14s %14s %14s\n", quality->log_count, "method",
           "charge, mean", "voltage, RMS");
    for (enum method_id method = 0; method < METHOD_COUNT; method++)
        printf("  %-14s %12.2f %% %12.2f %%%s\n", method_names[method], quality->methods[method].charge_error_pct,
               quality->methods[method].voltage_error_pct, method == METHOD_DEFAULT ? "  (default)" : "");
}

static bool fit(const struct invocation *call, const struct fit_options *options, struct dataset *data,
                struct error *err)
{
    for (int i = 0; i < call->word_count; i++) {
        if (!read_log(call->words[i], options, data, err))
            return false;
    }
    fprintf(stderr, "read %zu rows from %d log%s\n", data->row_count, call->word_count,
            call->word_count == 1 ? "" : "s");
    struct cell_model model;
    if (!training_run(data, &(struct training_progress){show_progress, stderr}, &model, err))
        return false;

    /* Read back, so that what is judged is the rounded model that vehicles will run. */
    AUTO_TEXT struct text file = {0};
    model_format(&model, NULL, &file);
    if (!model_parse(file.data, file.length, &model, err))
        return error_prefix(err, "the logs do not give a sane model");

    struct fit_quality quality = fit_quality_measure(data, &model);
    AUTO_JSON json_object *errors = quality_json(&quality);
    text_clear(&file);
    model_format(&model, &(struct model_notes){options->origin, options->credit, errors}, &file);
    if (!file_replace(options->out, file.data, file.length, 0644, err))
        return false;
    print_quality(data, &quality);
    printf("Wrote model %s to %s\n", model.id, options->out);
    return !*options->report || fit_report_save(options->report, data, &model, &quality, err);
}

/* As when the name after --out is forgotten, and the first of `*.csv` takes its place. */
static bool names_a_log(const struct invocation *call, const char *path)
{
    for (int i = 0; i < call->word_count; i++) {
        if (strcmp(path, call->words[i]) == 0)
            return true;
    }
    const char *extension = strrchr(path, '.');
    return extension && strcasecmp(extension, ".csv") == 0;
}

int fit_command(struct invocation *call)
{
    struct fit_options options = {.series = 1, .parallel = 1};
    struct cell_rating *cell = &options.rating;
    struct log_flags log_flags;
    log_flags_init(&log_flags, &options.log);
    const struct setting flags[] = {
        {"chemistry", "C", "the cell's chemistry", SETTING_CHOICE(cell->chemistry, chemistry_names), .required = true},
        {"capacity-ah", "X", "one cell's rated capacity", SETTING_NUMBER(cell->capacity_ah, CELL_MIN_AH, CELL_MAX_AH),
         .required = true},
        {"min-v", "X", "one cell's cut-off voltage", SETTING_NUMBER(cell->min_v, CELL_MIN_V, CELL_MAX_V),
         .required = true},
        {"max-v", "X", "one cell's voltage at the end of a charge", SETTING_NUMBER(cell->max_v, CELL_MIN_V, CELL_MAX_V),
         .required = true},
        {"out", "MODEL", "where to write the model", SETTING_PATH(options.out), .required = true},
        {"report", "FILE", "also write a page of plots, as HTML", SETTING_PATH(options.report)},
        {"series", "N", "banks in series, if the logs are a pack's", SETTING_INTEGER(options.series, 1, BANKS_MAX)},
        {"parallel", "N", "cells in each bank", SETTING_INTEGER(options.parallel, 1, PARALLEL_MAX)},
        {"origin", "TEXT", "a note in the model of what it was fitted on", SETTING_TEXT(options.origin)},
        {"credit", "TEXT", "a note in the model of who measured that", SETTING_TEXT(options.credit)},
        {SETTINGS_FROM(log_flags.rows)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    const char *problem = cell_rating_problem(cell);
    if (problem)
        return command_misused(call, "%s", problem);
    if (names_a_log(call, options.out) || names_a_log(call, options.report))
        return command_misused(call, "--out and --report name files to write, and would overwrite a log");
    if (!string_is_utf8(options.origin, strlen(options.origin)) ||
        !string_is_utf8(options.credit, strlen(options.credit)))
        return command_misused(call, "--origin and --credit must be UTF-8 text");

    SCOPED(dataset_free) struct dataset data = {.rating = *cell};
    struct error err;
    return fit(call, &options, &data, &err) ? EXIT_DONE : command_failed(call, &err);
}

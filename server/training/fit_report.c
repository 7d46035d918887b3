#include "server/training/fit_report.h"

#include "common/base/html_page.h"
#include "common/base/memory.h"
#include "common/base/plot.h"
#include "common/battery/scalar.h"

#include <stdio.h>

#define RESTED_S 300.0f

_Static_assert((int)METHOD_COUNT <= (int)PLOT_LINES_MAX, "one chart has a line for each method");

static void add_summary(struct text *page, const struct cell_model *model)
{
    const struct cell_rating *rating = &model->rating;
    html_table_begin(page, NULL);
    html_table_row(page, "Rating");
    html_table_cell(page, "%s, %g Ah, %g to %g V", chemistry_names[rating->chemistry], rating->capacity_ah,
                    rating->min_v, rating->max_v);
    html_table_row(page, "Capacity in a standard test");
    html_table_cell(page, "%.3g Ah", model->curve.capacity * rating->capacity_ah);
    html_table_row(page, "Resistance to a lasting load at 25 °C");
    html_table_cell(page, "%.3g mΩ", 1000 * temp_table_at(model->curve.resistance, ROOM_TEMP_C) / rating->capacity_ah);
    html_table_end(page);
}

static void add_quality(struct text *page, const struct fit_quality *quality)
{
    html_page_section(
        page, "Quality of the fit",
        "Each method replays some of the logs that it was fitted on. A large error here means a bad fit; "
        "a small one promises nothing for other logs. Counting is flattered, since it also gives the truth.");
    html_table_begin(page, (const char *[]){"Method", "Mean error of charge, %", "RMS error of voltage, %", NULL});
    for (int method = 0; method < METHOD_COUNT; method++) {
        html_table_row(page, method_names[method]);
        html_table_number(page, quality->methods[method].charge_error_pct, 2);
        html_table_number(page, quality->methods[method].voltage_error_pct, 2);
    }
    html_table_end(page);
}

/* The last row of each long rest. */
static void trace_rests(const struct dataset *data, struct plot_series *rests)
{
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        float rested_s = 0;
        for (size_t i = 0; i < log->count; i++) {
            bool resting = fabsf(log->rows[i].current_a) < IDLE_RATE / 10 * data->rating.capacity_ah;
            if (rested_s > RESTED_S && (!resting || i + 1 == log->count) && !isnan(log->rows[i - 1].depth_ah))
                plot_series_add(rests, log->rows[i - 1].depth_ah, log->rows[i - 1].voltage_v);
            rested_s = resting ? rested_s + log->rows[i].dt_s : 0;
        }
    }
}

static void add_cell(struct text *page, const struct dataset *data, const struct cell_model *model)
{
    const struct ocv_curve *curve = &model->curve;
    float capacity_ah = model->rating.capacity_ah;
    AUTO_FREE struct {
        struct plot_series curve, rests, resistance;
    } *series = memory_new(1, sizeof *series);
    for (int point = 0; point < OCV_CURVE_POINTS; point++)
        plot_series_add(&series->curve, curve->span * capacity_ah * (float)point / (OCV_CURVE_POINTS - 1),
                        curve->voltage_v[point]);
    trace_rests(data, &series->rests);
    for (int temp_c = -20; temp_c <= 40; temp_c += 5)
        plot_series_add(&series->resistance, temp_c,
                        1000 * temp_table_at(curve->resistance, (float)temp_c) / capacity_ah);

    html_page_section(page, "The cell",
                      "Where the logs have no such temperature, resistance follows a typical cell's trend.");
    const struct plot plots[] = {
        {"Voltage at rest",
         {.label = "Charge below full, Ah"},
         {.label = "Voltage, V"},
         .lines = {{"Model", &series->curve, PLOT_SOLID}, {"Rests in the logs", &series->rests, PLOT_DOTS}}},
        {"Resistance to a lasting load",
         {.label = "Temperature, °C"},
         {.label = "Resistance, mΩ"},
         .lines = {{NULL, &series->resistance, PLOT_SOLID}}},
    };
    for (size_t i = 0; i < COUNT_OF(plots); i++)
        plot_write(&plots[i], page);
}

static void add_example(struct text *page, const struct dataset_log *log, const struct cell_model *model)
{
    AUTO_FREE struct {
        struct plot_series measured, predicted, errors[METHOD_COUNT];
    } *series = memory_new(1, sizeof *series);
    struct plot voltage = {
        "Voltage, and the default method's prediction",
        {.label = "Time, h"},
        {.label = "Voltage, V"},
        .lines = {{"Measured", &series->measured, PLOT_SOLID}, {"Predicted", &series->predicted, PLOT_SOLID}}};
    struct plot errors = {
        "Error of the charge, smoothed over a minute", {.label = "Time, h"}, .y.label = "Error, % of rated capacity"};

    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        errors.lines[method] = (struct plot_line){method_names[method], &series->errors[method], PLOT_SOLID};
        struct log_playback playback;
        log_playback_init(&playback, log, &model->rating, model, method);
        float error_pct = 0;
        while (log_playback_next(&playback)) {
            const struct dataset_row *row = playback.row;
            double hours = playback.time_s / SECONDS_PER_HOUR;
            float miss_pct =
                100 * (row->depth_ah - playback.monitor.output.estimate.depth_ah) / model->rating.capacity_ah;
            if (isfinite(miss_pct))
                error_pct = lagged(error_pct, miss_pct, row->dt_s, 60);
            plot_series_add(&series->errors[method], hours, error_pct);
            if (method == METHOD_DEFAULT) {
                plot_series_add(&series->measured, hours, row->voltage_v);
                plot_series_add(&series->predicted, hours, playback.monitor.output.estimate.predicted_v);
            }
        }
    }
    html_page_section(page, "One log, replayed", log->name);
    plot_write(&voltage, page);
    plot_write(&errors, page);
}

static void add_logs(struct text *page, const struct dataset *data)
{
    html_page_section(page, "The logs", "A log with no depth has no known charge, and was not learned from.");
    html_table_begin(page, (const char *[]){"Log", "Taken for", "Rows", "Hours", "Mean °C", "Deepest, Ah", NULL});
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        struct log_summary summary = log_summarise(log);
        html_table_row(page, log->name);
        html_table_cell(page, "%s", log_kind_names[log->kind]);
        html_table_cell(page, "%zu", log->count);
        html_table_number(page, summary.hours, 1);
        html_table_number(page, summary.mean_temp_c, 0);
        html_table_number(page, summary.deepest_ah, 2);
    }
    html_table_end(page);
}

bool fit_report_save(const char *path, const struct dataset *data, const struct cell_model *model,
                     const struct fit_quality *quality, struct error *err)
{
    char title[ID_SIZE + 16];
    snprintf(title, sizeof title, "Battery model %s", model->id);
    AUTO_TEXT struct text page = {0};
    html_page_begin(&page, title);
    add_summary(&page, model);
    add_quality(&page, quality);
    add_cell(&page, data, model);
    if (quality->example)
        add_example(&page, quality->example, model);
    add_logs(&page, data);
    return html_page_save(&page, path, err);
}

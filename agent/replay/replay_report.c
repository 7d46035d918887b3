#include "agent/replay/replay_report.h"

#include "common/base/html_page.h"
#include "common/base/memory.h"
#include "common/base/plot.h"

#include <math.h>
#include <string.h>

#define SIGMAS_FOR_95_PCT 1.96

struct replay_report {
    size_t rows, voltage_rows;
    double first_s, last_s;
    double first_soc_pct;
    double voltage_squares;
    size_t situation_rows[SITUATION_COUNT];
    bool has_band, has_temp;
    struct plot_series soc, soc_low, soc_high, usable, measured, predicted, miss, current, temp, health;
};

struct replay_report *replay_report_new(void)
{
    struct replay_report *report = memory_new(1, sizeof *report);
    report->first_soc_pct = NAN;
    return report;
}

static void trace(struct replay_report *report, const struct log_row *row, const struct pack_estimate *estimate,
                  double voltage_v)
{
    double hours = (row->time_s - report->first_s) / SECONDS_PER_HOUR;
    double margin_pct = SIGMAS_FOR_95_PCT * estimate->soc_sigma_pct;
    plot_series_add(&report->soc, hours, estimate->soc_pct);
    if (isfinite(margin_pct)) {
        report->has_band = true;
        plot_series_add(&report->soc_low, hours, fmax(estimate->soc_pct - margin_pct, 0));
        plot_series_add(&report->soc_high, hours, fmin(estimate->soc_pct + margin_pct, 100));
    }
    plot_series_add(&report->usable, hours, estimate->usable_wh);
    plot_series_add(&report->measured, hours, voltage_v);
    plot_series_add(&report->predicted, hours, estimate->predicted_v);
    plot_series_add(&report->miss, hours, 1000 * (estimate->predicted_v - voltage_v));
    plot_series_add(&report->current, hours, row->reading.current_a);
    plot_series_add(&report->temp, hours, row->temp_c);
    plot_series_add(&report->health, hours, estimate->soh_pct);
}

void replay_report_add(struct replay_report *report, const struct log_row *row, const struct gauge *gauge)
{
    const struct pack_estimate *estimate = &gauge->estimate;
    if (report->rows++ == 0)
        report->first_s = row->time_s;
    report->last_s = row->time_s;
    if (isnan(report->first_soc_pct))
        report->first_soc_pct = estimate->soc_pct;
    report->situation_rows[estimate->situation]++;
    report->has_temp |= isfinite(row->temp_c);

    double voltage_v = row->reading.voltage_v;
    if (isnan(voltage_v))
        voltage_v = spread_of(row->reading.bank_v, gauge->series).mean * (float)gauge->series;
    double miss = estimate->predicted_v / voltage_v - 1;
    if (isfinite(miss)) {
        report->voltage_squares += miss * miss;
        report->voltage_rows++;
    }
    trace(report, row, estimate, voltage_v);
}

static void add_summary(struct text *page, const struct replay_report *report, const struct gauge *gauge)
{
    const struct pack_estimate *last = &gauge->estimate;
    const struct {
        const char *name;
        double value;
        int decimals;
    } figures[] = {
        {"Rows", (double)report->rows, 0},
        {"Hours", (report->last_s - report->first_s) / SECONDS_PER_HOUR, 2},
        {"Charge at the start, %", report->first_soc_pct, 1},
        {"Charge at the end, %", last->soc_pct, 1},
        {"Usable energy at the end, Wh", last->usable_wh, 2},
        {"Capacity at the end, Ah", last->capacity_ah, 2},
        {"Resistance at the end, mΩ", 1000 * last->resistance_ohm, 1},
        {"RMS error of the predicted voltage, %", 100 * sqrt(report->voltage_squares / (double)report->voltage_rows),
         2},
    };
    AUTO_TEXT struct text note = {0};
    text_printf(&note, "Method %s with model %s, for %d in series by %d in parallel of %g Ah.",
                method_names[gauge->method], gauge->model->id, gauge->series, gauge->parallel, gauge->cell.capacity_ah);
    html_page_section(page, NULL, text_string(&note));
    html_table_begin(page, NULL);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        html_table_row(page, figures[i].name);
        html_table_number(page, figures[i].value, figures[i].decimals);
    }
    html_table_end(page);
}

static void add_chart(struct text *page, const char *title, const char *unit, const struct plot_series *series)
{
    plot_write(&(struct plot){title, {.label = "Time, h"}, {.label = unit}, .lines = {{.series = series}}}, page);
}

static void add_charts(struct text *page, const struct replay_report *report)
{
    struct plot charge = {"Charge shown", {.label = "Time, h"}, {"%", 0, 100}, .lines = {{.series = &report->soc}}};
    if (report->has_band)
        charge.band = (struct plot_band){"95 % band", &report->soc_low, &report->soc_high};
    html_page_section(page, "Estimates", NULL);
    plot_write(&charge, page);
    add_chart(page, "Usable energy", "Wh", &report->usable);
    add_chart(page, "Health: capacity against the rating", "%", &report->health);

    struct plot voltage = {
        "Voltage",
        {.label = "Time, h"},
        {.label = "V"},
        .lines = {{"Measured", &report->measured, PLOT_SOLID}, {"Predicted", &report->predicted, PLOT_SOLID}}};
    html_page_section(
        page, "Readings",
        "A prediction that is far off, or off to one side, means that the model does not suit this battery.");
    plot_write(&voltage, page);
    add_chart(page, "Predicted less measured voltage", "mV", &report->miss);
    add_chart(page, "Current, positive on discharge", "A", &report->current);
    if (report->has_temp)
        add_chart(page, "Temperature", "°C", &report->temp);
}

static void add_situations(struct text *page, const struct replay_report *report)
{
    html_page_section(page, "Situations", NULL);
    html_table_begin(page, (const char *[]){"Situation", "Share of rows, %", NULL});
    for (int situation = 0; situation < SITUATION_COUNT; situation++) {
        if (report->situation_rows[situation] == 0)
            continue;
        html_table_row(page, situation_names[situation]);
        html_table_number(page, 100.0 * (double)report->situation_rows[situation] / (double)report->rows, 1);
    }
    html_table_end(page);
}

bool replay_report_save(const struct replay_report *report, const char *path, const char *log_path,
                        const struct gauge *gauge, struct error *err)
{
    AUTO_TEXT struct text title = {0}, page = {0};
    text_printf(&title, "Replay of %s", basename(log_path));
    html_page_begin(&page, text_string(&title));
    add_summary(&page, report, gauge);
    add_charts(&page, report);
    add_situations(&page, report);
    return html_page_save(&page, path, err);
}

#include "server/training/fit_quality.h"

#include "common/battery/scalar.h"

void log_playback_init(struct log_playback *playback, const struct dataset_log *log, const struct cell_rating *rating,
                       const struct cell_model *model, enum method_id method)
{
    *playback = (struct log_playback){.log = log};
    struct battery_type type = {.cell = *rating, .series = 1, .parallel = 1};
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);
    monitor_init(&playback->monitor, &(struct monitor_config){type, model, method, .without_range_curve = true});
}

bool log_playback_next(struct log_playback *playback)
{
    if (playback->played == playback->log->count || playback->played == QUALITY_MAX_ROWS)
        return false;
    const struct dataset_row *row = playback->row = &playback->log->rows[playback->played++];
    struct monitor_input input = {0};
    pack_reading_clear(&input.reading);
    input.reading.current_a = row->current_a;
    input.reading.voltage_v = row->voltage_v;
    input.reading.bank_temp_c[0] = row->temp_c;
    float dt_s = row == playback->log->rows ? 0 : row->dt_s;
    monitor_step(&playback->monitor, &input, dt_s);
    playback->time_s += dt_s;
    return true;
}

struct log_summary log_summarise(const struct dataset_log *log)
{
    struct log_summary summary = {.deepest_ah = NAN};
    for (const struct dataset_row *row = log->rows; row < log->rows + log->count; row++) {
        summary.hours += row->dt_s / SECONDS_PER_HOUR;
        summary.mean_temp_c += row->temp_c / (double)log->count;
        summary.deepest_ah = fmax(summary.deepest_ah, row->depth_ah);
    }
    return summary;
}

struct error_sums {
    double charge_ah, voltage_squares, rows;
};

static void add_errors(struct error_sums *sums, const struct dataset_log *log, const struct cell_model *model,
                       enum method_id method)
{
    struct log_playback playback;
    log_playback_init(&playback, log, &model->rating, model, method);
    while (log_playback_next(&playback)) {
        const struct pack_estimate *estimate = &playback.monitor.output.estimate;
        float charge_miss_ah = estimate->depth_ah - playback.row->depth_ah;
        float voltage_miss = estimate->predicted_v / playback.row->voltage_v - 1;
        if (isfinite(charge_miss_ah) && isfinite(voltage_miss)) {
            sums->charge_ah += fabsf(charge_miss_ah);
            sums->voltage_squares += square(voltage_miss);
            sums->rows++;
        }
    }
}

static bool is_wanted(const struct dataset_log *log, bool rides_only)
{
    bool of_kind = rides_only ? log->kind == LOG_KIND_DRIVE : log->kind != LOG_KIND_CHARGE;
    return of_kind && !isnan(log_summarise(log).deepest_ah);
}

static size_t rows_wanted(const struct dataset *data, bool rides_only)
{
    size_t rows = 0;
    for (size_t i = 0; i < data->count; i++)
        rows += is_wanted(&data->logs[i], rides_only) ? data->logs[i].count : 0;
    return rows;
}

static double distance_from_room_c(const struct dataset_log *log)
{
    return log ? fabs(log_summarise(log).mean_temp_c - ROOM_TEMP_C) : INFINITY;
}

struct fit_quality fit_quality_measure(const struct dataset *data, const struct cell_model *model)
{
    bool rides_only = rows_wanted(data, true) > 0;
    size_t stride = rows_wanted(data, rides_only) / QUALITY_MAX_ROWS + 1, wanted = 0;
    struct fit_quality quality = {0};
    struct error_sums sums[METHOD_COUNT] = {0};
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        if (!is_wanted(log, rides_only) || wanted++ % stride != 0)
            continue;
        for (enum method_id method = 0; method < METHOD_COUNT; method++)
            add_errors(&sums[method], log, model, method);
        quality.log_count++;
        if (distance_from_room_c(log) < distance_from_room_c(quality.example))
            quality.example = log;
    }
    for (int method = 0; method < METHOD_COUNT; method++) {
        const struct error_sums *sum = &sums[method];
        quality.methods[method] = (struct method_quality){
            .charge_error_pct = 100 * sum->charge_ah / sum->rows / model->rating.capacity_ah,
            .voltage_error_pct = 100 * sqrt(sum->voltage_squares / sum->rows),
        };
    }
    return quality;
}

#include "server/training/run_cutter.h"

#include "common/base/clock.h"
#include "common/battery/cell.h"
#include "server/training/stretch.h"

#include <math.h>
#include <stdlib.h>

#define MIN_V_SHARE 0.5f /* of the rated voltages: beyond these a sensor is at fault */
#define MAX_V_SHARE 1.2f

enum {
    MIN_ROWS = 30,
    CLOCK_LEEWAY_MS = 1000,
    LONGEST_UNKNOWN_MS = 10000, /* without a current */
};

static struct dataset_log *last_log(const struct run_cutter *cutter)
{
    return &cutter->data->logs[cutter->data->count - 1];
}

void run_cutter_cut(struct run_cutter *cutter)
{
    if (cutter->open && last_log(cutter)->count < MIN_ROWS) {
        cutter->data->row_count -= last_log(cutter)->count;
        free(last_log(cutter)->rows);
        cutter->data->count--;
    }
    cutter->open = false;
}

static bool continues(const struct run_cutter *cutter, const struct report *report, size_t vehicle, size_t pack)
{
    int64_t step_ms = report->samples[0].time_ms - cutter->sample_ms;
    if (!cutter->open || last_log(cutter)->vehicle != vehicle || last_log(cutter)->pack != pack ||
        report->stream != cutter->stream || step_ms <= 0)
        return false;
    /* JSON samples have only their times to go by. */
    return report->origin != ORIGIN_AGENT ||
           (report->sequence == cutter->sequence + 1 && report->first_interval_ms > 0 &&
            llabs(step_ms - report->first_interval_ms) <= CLOCK_LEEWAY_MS);
}

static float cell_voltage_v(const struct battery_type *type, const struct pack_reading *reading, int bank_count)
{
    float voltage_v = isnan(reading->voltage_v) ? spread_of(reading->bank_v, bank_count).mean
                                                : reading->voltage_v / (float)type->series;
    return voltage_v > MIN_V_SHARE * type->cell.min_v && voltage_v < MAX_V_SHARE * type->cell.max_v ? voltage_v : NAN;
}

static void begin_run(struct run_cutter *cutter, int64_t time_ms, size_t vehicle, size_t pack)
{
    struct dataset_log *log = dataset_begin_log(cutter->data, "");
    log->vehicle = vehicle;
    log->pack = pack;
    cutter->open = true;
    cutter->sample_ms = time_ms;
    cutter->counted_ah = 0;
    cutter->temp_c = ROOM_TEMP_C;
}

static float seconds_of(int64_t span_ms)
{
    return (float)span_ms / MS_PER_SECOND;
}

/* A sample with no voltage gives no row, but its charge is counted. */
static bool add_sample(struct run_cutter *cutter, const struct sample *sample, int bank_count, struct error *err)
{
    float temp_c = spread_of(sample->reading.bank_temp_c, bank_count).mean;
    cutter->temp_c = isnan(temp_c) ? cutter->temp_c : temp_c;
    struct dataset_row row = {
        .dt_s = seconds_of(sample->time_ms - cutter->sample_ms),
        .current_a = sample->reading.current_a / (float)cutter->type->parallel,
        .voltage_v = cell_voltage_v(cutter->type, &sample->reading, bank_count),
        .temp_c = cutter->temp_c,
    };
    cutter->counted_ah += row.current_a * counted_s(&row) / SECONDS_PER_HOUR;
    cutter->sample_ms = sample->time_ms;
    if (isnan(row.voltage_v))
        return true;
    row.dt_s = last_log(cutter)->count > 0 ? seconds_of(sample->time_ms - cutter->row_ms) : 0;
    row.counted_ah = (float)cutter->counted_ah;
    cutter->row_ms = sample->time_ms;
    return dataset_add_row(cutter->data, &row, err);
}

bool run_cutter_add(struct run_cutter *cutter, const struct report *report, size_t vehicle, size_t pack,
                    struct error *err)
{
    if (!continues(cutter, report, vehicle, pack))
        run_cutter_cut(cutter);
    cutter->stream = report->stream;
    cutter->sequence = report->sequence;
    for (const struct sample *sample = report->samples; sample < report->samples + report->sample_count; sample++) {
        if (isnan(sample->reading.current_a)) {
            if (sample->time_ms - cutter->sample_ms > LONGEST_UNKNOWN_MS)
                run_cutter_cut(cutter);
            continue;
        }
        if (!cutter->open)
            begin_run(cutter, sample->time_ms, vehicle, pack);
        if (!add_sample(cutter, sample, report->bank_count, err))
            return false;
    }
    return true;
}

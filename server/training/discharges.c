#include "server/training/discharges.h"

#include "common/base/memory.h"
#include "common/battery/health.h"
#include "common/battery/sampling.h"
#include "common/wire/model_file.h"
#include "server/training/stretch.h"

#include <math.h>
#include <stdlib.h>

#define MIN_DEPTH 0.25f
#define MEASURED_SIGMA 0.035f
#define WORSE_SIGMA_RATIO 1.25f /* than the best few, for a discharge that did not run to empty to be left out */

enum {
    BEST_FEW = 3
};

static void keep(struct discharges *found, const struct discharge *record, const struct dataset_log *log,
                 size_t first_row, size_t end_row)
{
    if (record->deepest < MIN_DEPTH)
        return;
    found->all = memory_resize(found->all, found->count + 1, sizeof *found->all);
    found->all[found->count++] = (struct logged_discharge){*record, log, first_row, end_row - first_row};
}

static void find_in_log(struct discharges *found, const struct dataset_log *log, const struct cell_rating *rating,
                        const struct cell_model *model)
{
    struct discharge_recorder recorder = {0};
    struct load_history history = {0};
    struct sampling sampling = {0};
    size_t first_row = 0;
    for (size_t i = 0; i < log->count; i++) {
        const struct dataset_row *row = &log->rows[i];
        struct cell_sample sample = {
            .dt_s = counted_s(row),
            .unobserved_s = row->dt_s - counted_s(row),
            .rate = row->current_a / rating->capacity_ah,
            .voltage_v = row->voltage_v,
            .temp_c = row->temp_c,
        };
        sample.interval = sampling_step(&sampling, SAMPLING_INFERRED, sample.rate, sample.voltage_v, sample.dt_s);
        load_history_step(&history, 0, sample.unobserved_s);
        load_history_step(&history, sample.rate, sample.dt_s);
        const struct discharge_input input = {model, rating, &sample, &history, 1};
        if (discharge_is_over(&recorder, &input)) {
            keep(found, &recorder.discharge, log, first_row, i);
            discharge_begin(&recorder, &input);
        } else {
            discharge_record(&recorder, &input);
        }
        if (recorder.drawn.depth == 0)
            first_row = i;
    }
    keep(found, &recorder.discharge, log, first_row, log->count);
}

struct discharges discharges_find(const struct dataset *data, const struct cell_model *model)
{
    struct discharges found = {0};
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++)
        find_in_log(&found, log, &data->rating, model);
    return found;
}

void discharges_free(struct discharges *discharges)
{
    free(discharges->all);
    *discharges = (struct discharges){0};
}

static int compare_sigmas(const void *left, const void *right)
{
    float a = ((const struct known_discharge *)left)->capacity.sigma,
          b = ((const struct known_discharge *)right)->capacity.sigma;
    return (a > b) - (a < b);
}

static int compare_capacities(const void *left, const void *right)
{
    float a = ((const struct known_discharge *)left)->capacity.mean,
          b = ((const struct known_discharge *)right)->capacity.mean;
    return (a > b) - (a < b);
}

size_t discharges_measured(const struct discharges *discharges, struct known_discharge *known)
{
    size_t count = 0;
    for (const struct logged_discharge *one = discharges->all; one < discharges->all + discharges->count; one++) {
        if (one->record.capacity > 0 && one->record.capacity_sigma < MEASURED_SIGMA)
            known[count++] = (struct known_discharge){one, {logf(one->record.capacity), one->record.capacity_sigma}};
    }
    qsort(known, count, sizeof *known, compare_capacities);
    return count;
}

/* The built-in curve's error is common to them all, so it is their median that is weighed against what a pack is likely
 * to hold, and all are moved alike. */
size_t discharges_estimated(const struct discharges *discharges, const struct cell_rating *rating,
                            struct known_discharge *known)
{
    AUTO_FREE struct cell_model *built_in = memory_new(1, sizeof *built_in);
    model_default(rating->chemistry, built_in);
    size_t count = 0;
    for (const struct logged_discharge *one = discharges->all; one < discharges->all + discharges->count; one++) {
        known[count] = (struct known_discharge){one, curve_match_model(&one->record, built_in, rating, true)};
        count += isfinite(known[count].capacity.sigma) != 0;
    }
    if (count < BEST_FEW)
        return 0;
    qsort(known, count, sizeof *known, compare_sigmas);
    while (known[count - 1].capacity.sigma > WORSE_SIGMA_RATIO * known[BEST_FEW - 1].capacity.sigma)
        count--;

    struct capacity_evidence evidence;
    capacity_evidence_init(&evidence, health_new_capacity(built_in, true));
    evidence.by_model.sigma = known[count / 2].capacity.sigma;
    qsort(known, count, sizeof *known, compare_capacities);
    evidence.by_model.mean = known[count / 2].capacity.mean;
    struct log_capacity median = capacity_conclude(&evidence);
    for (struct known_discharge *one = known; one < known + count; one++)
        one->capacity = (struct log_capacity){one->capacity.mean + median.mean - evidence.by_model.mean, median.sigma};
    return count;
}

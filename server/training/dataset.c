#include "server/training/dataset.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "server/training/stretch.h"

#include <math.h>
#include <stdlib.h>

#define MIN_LOAD_SPREAD 0.15 /* as a share of the mean */

const char *const log_kind_names[LOG_KIND_COUNT + 1] = {"slow", "pulse", "steady", "drive", "charge", NULL};

struct dataset_log *dataset_begin_log(struct dataset *data, const char *name)
{
    data->logs = memory_resize(data->logs, data->count + 1, sizeof *data->logs);
    struct dataset_log *log = &data->logs[data->count++];
    *log = (struct dataset_log){0};
    STRING_COPY(log->name, name);
    return log;
}

bool dataset_add_row(struct dataset *data, const struct dataset_row *row, struct error *err)
{
    if (data->row_count == DATASET_MAX_ROWS)
        return error_set(err, "the logs have more than %d rows in all; leave some out", DATASET_MAX_ROWS);
    struct dataset_log *log = &data->logs[data->count - 1];
    if (log->count == log->room) {
        log->room += log->room / 2 + 256;
        log->rows = memory_resize(log->rows, log->room, sizeof *log->rows);
    }
    log->rows[log->count++] = *row;
    data->row_count++;
    return true;
}

/* Counts on from a full start, or back from a full end. */
static void count_depths(const struct stretch *stretch)
{
    float full_ah = stretch->rows[stretch->starts_full ? 0 : stretch->count - 1].counted_ah;
    for (size_t i = 0; i < stretch->count; i++)
        stretch->rows[i].depth_ah = stretch->rows[i].counted_ah - full_ah;
}

bool dataset_anchor(struct dataset *data, struct error *err)
{
    struct typical_cell typical;
    typical_cell_init(&typical, &data->rating);
    data->stretch_count = 0;
    for (struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        log->kind = kind_of_rows(log->rows, log->count, &data->rating);
        for (size_t i = 0; i < log->count; i++)
            log->rows[i].depth_ah = NAN;
        if (log->count > 1)
            stretches_cut(data, log, &typical);
    }

    bool anchored = false;
    float deepest_ah = 0;
    for (size_t i = 0; i < data->stretch_count; i++) {
        const struct stretch *stretch = &data->stretches[i];
        deepest_ah = fmaxf(deepest_ah, stretch->deepest_ah);
        if (stretch->starts_full || stretch->ends_full) {
            count_depths(stretch);
            anchored |= stretch->kind != LOG_KIND_CHARGE;
        }
    }
    if (anchored)
        return true;
    /* A pack's current, taken for one cell's, is too heavy a load for any start to look full. */
    if (deepest_ah > 2 * data->rating.capacity_ah)
        return error_set(err,
                         "a discharge gives %.3g Ah, far above a capacity of %g Ah; for a pack's log, give --parallel",
                         deepest_ah, data->rating.capacity_ah);
    return error_set(err, "no log has a discharge from full; give one that starts after a finished charge");
}

bool dataset_has_one_load(const struct dataset *data)
{
    double all_s = 0, sum = 0, squares = 0;
    for (const struct dataset_log *log = data->logs; log < data->logs + data->count; log++) {
        for (const struct dataset_row *row = log->rows; row < log->rows + log->count; row++) {
            all_s += counted_s(row);
            sum += counted_s(row) * row->current_a;
            squares += counted_s(row) * pow(row->current_a, 2);
        }
    }
    return squares * all_s < (1 + pow(MIN_LOAD_SPREAD, 2)) * sum * sum;
}

void dataset_free(struct dataset *data)
{
    for (size_t i = 0; i < data->count; i++)
        free(data->logs[i].rows);
    free(data->logs);
    free(data->stretches);
    *data = (struct dataset){.rating = data->rating};
}

#include "server/training/dataset.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <math.h>
#include <stdlib.h>

#define RESTING_RATE 0.01f
#define TAIL_RATE 0.05f
#define LEAST_CHARGE_S 600.0f
#define SLOW_RATE 0.125f

const char *const log_kind_names[LOG_KIND_COUNT + 1] = {"slow", "pulse", "steady", "drive", "charge", NULL};

void dataset_begin_log(struct dataset *data, const char *name)
{
    data->logs = memory_resize(data->logs, data->count + 1, sizeof *data->logs);
    struct dataset_log *log = &data->logs[data->count++];
    *log = (struct dataset_log){0};
    STRING_COPY(log->name, name);
}

bool dataset_add_row(struct dataset *data, const struct dataset_row *row, struct error *err)
{
    if (data->row_count == DATASET_MOST_ROWS)
        return error_set(err, "the logs have more than %d rows in all; leave some out", DATASET_MOST_ROWS);
    struct dataset_log *log = &data->logs[data->count - 1];
    if (log->count == log->room) {
        log->room += log->room / 2 + 256;
        log->rows = memory_resize(log->rows, log->room, sizeof *log->rows);
    }
    log->rows[log->count++] = *row;
    data->row_count++;
    return true;
}

static enum log_kind kind_of(const struct dataset_log *log, const struct cell_rating *rating)
{
    double all_s = 0, loaded_s = 0, sum = 0, sum_of_squares = 0;
    for (size_t i = 0; i < log->count; i++) {
        double rate = log->rows[i].current_a / rating->capacity_ah, dt_s = log->rows[i].dt_s;
        all_s += dt_s;
        if (rate > RESTING_RATE) {
            loaded_s += dt_s;
            sum += rate * dt_s;
            sum_of_squares += rate * rate * dt_s;
        }
    }
    if (sum < 0.02 * 3600)
        return LOG_KIND_CHARGE;
    if (sum_of_squares * loaded_s < 1.02 * sum * sum)
        return sum / loaded_s <= SLOW_RATE ? LOG_KIND_SLOW : LOG_KIND_STEADY;
    return loaded_s < 0.25 * all_s ? LOG_KIND_PULSE : LOG_KIND_DRIVE;
}

static float voltage_share(const struct dataset_row *row, const struct cell_rating *rating)
{
    return (row->voltage_v - rating->min_v) / (rating->max_v - rating->min_v);
}

static bool starts_full(const struct dataset_log *log, const struct cell_rating *rating)
{
    float rested_full_share = rating->chemistry == CHEMISTRY_LEAD_ACID ? 0.55f : 0.88f;
    return log->count > 0 && log->rows[0].current_a > -RESTING_RATE * rating->capacity_ah &&
           voltage_share(&log->rows[0], rating) > rested_full_share;
}

/* Counts on from a full start and from the end of each charge, and back from the first of those. */
static bool anchor_log(struct dataset_log *log, const struct cell_rating *rating)
{
    float full_ah = starts_full(log, rating) ? log->rows[0].counted_ah : NAN;
    float charging_s = 0;
    for (struct dataset_row *row = log->rows; row < log->rows + log->count; row++) {
        charging_s = row->current_a < 0 ? charging_s + row->dt_s : 0;
        if (charging_s > LEAST_CHARGE_S && row->current_a > -TAIL_RATE * rating->capacity_ah &&
            voltage_share(row, rating) > 0.99f) {
            for (struct dataset_row *before = log->rows; isnan(full_ah) && before < row; before++)
                before->depth_ah = before->counted_ah - row->counted_ah;
            full_ah = row->counted_ah;
        }
        row->depth_ah = row->counted_ah - full_ah;
    }
    return !isnan(full_ah);
}

bool dataset_anchor(struct dataset *data, struct error *err)
{
    bool anchored = false;
    for (size_t i = 0; i < data->count; i++) {
        data->logs[i].kind = kind_of(&data->logs[i], &data->rating);
        anchored |= anchor_log(&data->logs[i], &data->rating) && data->logs[i].kind != LOG_KIND_CHARGE;
    }
    return anchored || error_set(err, "no log has a discharge from full; give one that starts after a finished charge");
}

void dataset_free(struct dataset *data)
{
    for (size_t i = 0; i < data->count; i++)
        free(data->logs[i].rows);
    free(data->logs);
    *data = (struct dataset){.rating = data->rating};
}

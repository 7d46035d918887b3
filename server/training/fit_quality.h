/* How closely a model follows the logs that it was fitted on, by the vehicle's own monitor. It shows a bad fit, and is
 * no promise for other logs. */
#pragma once

#include "common/monitor/monitor.h"
#include "server/training/dataset.h"

enum {
    QUALITY_MAX_ROWS = 40000 /* for each method: a few logs stand for all */
};

/* One log, played through a monitor that starts knowing nothing. */
struct log_playback {
    struct monitor monitor;
    const struct dataset_log *log;
    const struct dataset_row *row; /* the last one played */
    size_t played;
    double time_s;
};

void log_playback_init(struct log_playback *playback, const struct dataset_log *log, const struct cell_rating *rating,
                       const struct cell_model *model, enum method_id method);

/* False at the end of the log, or after QUALITY_MAX_ROWS. */
bool log_playback_next(struct log_playback *playback);

/* NAN where no row could tell. */
struct method_quality {
    double charge_error_pct;  /* mean absolute, of the rated capacity */
    double voltage_error_pct; /* root mean square */
};

struct fit_quality {
    struct method_quality methods[METHOD_COUNT];
    size_t log_count;                  /* how many were played */
    const struct dataset_log *example; /* the one nearest to room temperature */
};

/* Plays rides if the dataset has any, and otherwise its other discharges. */
struct fit_quality fit_quality_measure(const struct dataset *data, const struct cell_model *model);

struct log_summary {
    double hours, mean_temp_c;
    double deepest_ah; /* NAN if the log's charge is not known */
};

struct log_summary log_summarise(const struct dataset_log *log);

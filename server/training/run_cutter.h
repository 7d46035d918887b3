/* Turns a vehicle's reports into runs: logs of one cell of one pack, in which no charge went uncounted. Only current,
 * voltage and temperature are read, and never the vehicle's own estimates. */
#pragma once

#include "common/wire/report.h"
#include "server/training/dataset.h"

/* Starts zeroed but for its first two members. */
struct run_cutter {
    struct dataset *data;
    const struct battery_type *type;

    bool open; /* the dataset's last log may go on */
    uint64_t stream, sequence;
    int64_t sample_ms, row_ms;
    double counted_ah;
    float temp_c;
};

/* Takes reports in the order in which they were made. `vehicle` and `pack` are as in struct dataset_log. */
MUST_CHECK bool run_cutter_add(struct run_cutter *cutter, const struct report *report, size_t vehicle, size_t pack,
                               struct error *err);

/* Ends the current run, which is dropped if it is too short to learn from. */
void run_cutter_cut(struct run_cutter *cutter);

/* Cuts logs into stretches over which the count of charge can be trusted, and finds where the cell was full. */
#pragma once

#include "server/training/dataset.h"
#include "server/training/typical_cell.h"

/* From one full charge to the next, or less where a log starts, ends or has a gap. */
struct stretch {
    const struct dataset_log *log;
    struct dataset_row *rows;
    size_t count;
    enum log_kind kind;
    bool starts_full, ends_full;
    bool reaches_cut_off; /* warm and under a steady or pulsed load, so that its depth is about the cell's span */
    float start_sigma;    /* of its first position, if it starts full */
    float deepest_ah;     /* below its first row */
    float parked_a;       /* what the sensor read through long rests, or NAN */
};

/* Appends a log's stretches to the dataset's. One in which hardly any charge moves is left out. */
void stretches_cut(struct dataset *data, const struct dataset_log *log, const struct typical_cell *typical);

/* Tells tests apart by their content. */
enum log_kind kind_of_rows(const struct dataset_row *rows, size_t count, const struct cell_rating *rating);

/* For how long a sensor's offset was counted in the step up to a row: not in a gap. */
float counted_s(const struct dataset_row *row);

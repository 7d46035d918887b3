/* Puts any number of rows in order of vehicle and time, in bounded memory: sorted runs wait in a temporary file, and
 * are merged. So each box's samples are stored in long runs, oldest first, however the export was ordered. */
#pragma once

#include "common/base/error.h"
#include "common/battery/reading.h"

#include <stddef.h>
#include <stdint.h>

struct import_row {
    int64_t time_ms;
    double lat, lon;
    uint32_t vehicle, pack; /* the importer's numbers for them */
    uint32_t line;
    uint16_t log, bank_count;
    float current_a, voltage_v, speed_kmh, soc_pct, odometer_km;
    struct {
        float v, temp_c;
    } banks[BANKS_MAX]; /* only `bank_count` are kept */
};

struct row_sorter;

/* It takes little more memory than `run_bytes`. */
struct row_sorter *row_sorter_new(size_t run_bytes);

MUST_CHECK bool row_sorter_add(struct row_sorter *sorter, const struct import_row *row, struct error *err);

/* After the last row_sorter_add. Sets `*row`, which lasts until the next call, to NULL at the end. */
MUST_CHECK bool row_sorter_next(struct row_sorter *sorter, const struct import_row **row, struct error *err);

/* Takes NULL. */
void row_sorter_free(struct row_sorter *sorter);

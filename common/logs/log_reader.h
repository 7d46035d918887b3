/* Streams the rows of a cycler's or a vehicle's log, whoever wrote it, in our units and with our sign of current.
 * docs/logs.md has what it reads, what it guesses and its limits. */
#pragma once

#include "common/battery/reading.h"
#include "common/logs/log_options.h"

/* Any value but the time is NAN where the log has none. */
struct log_row {
    double time_s; /* never falls, but may repeat; for history, see log_reader_is_dated */
    struct pack_reading reading;
    float temp_c;  /* the log's one temperature, or the mean of its banks' */
    double ref_ah; /* the cycler's own net count since the start; for `fit` alone */
    double lat, lon;
    float altitude_m, distance_km;
    size_t line;

    /* Only in history. The ids may be empty, and last until the next row is read. */
    bool is_local_time; /* it names no zone, and has been counted as if it were UTC */
    float soc_pct, odometer_km;
    const char *vehicle_id, *device_id, *pack_id;
};

/* As a pack of `series` banks would have given it to the monitor. */
struct pack_reading log_row_reading(const struct log_row *row, int series);

struct log_reader;

/* `path` may be a pipe, or "-" for standard input. `options` may be NULL. Returns NULL if the file is unusable or
 * ambiguous. */
struct log_reader *log_reader_open(const char *path, const struct log_options *options, struct error *err);

enum log_result {
    LOG_ROW,
    LOG_END,
    LOG_FAILED,
};

MUST_CHECK enum log_result log_reader_next(struct log_reader *reader, struct log_row *row, struct error *err);

/* How many banks have a voltage or a temperature column of their own. */
int log_reader_bank_count(const struct log_reader *reader);

/* Whether the log has a column for this reading; for a bank's, whether it has one for any bank. */
bool log_reader_has(const struct log_reader *reader, enum log_quantity quantity);

/* Whether it is history with dates of its own. Its rows' times are then seconds since 1970, in any order. */
bool log_reader_is_dated(const struct log_reader *reader);

/* How many of the log's bytes have been read. */
off_t log_reader_offset(const struct log_reader *reader);

/* Takes NULL. */
void log_reader_close(struct log_reader *reader);

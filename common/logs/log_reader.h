/* Streams the rows of a cycler's or a vehicle's log, whoever wrote it, in our units and with our sign of current. */
#pragma once

#include "common/base/setting.h"
#include "common/battery/reading.h"

/* Overrides of what the reader would guess. Zeroed, it guesses everything. */
struct log_options {
    bool quiet; /* do not say on standard error what was assumed */
    bool ride;  /* ask only for time and speed, where a log must otherwise have time, current and voltage */
};

struct log_row {
    double time_s;               /* never falls */
    struct pack_reading reading; /* NAN where the log has no value */
    float temp_c;                /* the log's one temperature, or the mean of its banks' */
    double ref_ah;               /* the cycler's own net count since the start; for `fit` alone */
    double lat, lon;
    float altitude_m, distance_km;
    size_t line;
};

/* The flags that fill `options`, for SETTINGS_FROM(flags.rows). */
struct log_flags {
    struct setting rows[16];
};
void log_flags_init(struct log_flags *flags, struct log_options *options);

struct log_reader;

/* `options` may be NULL. Returns NULL if the file is unusable or ambiguous. */
struct log_reader *log_reader_open(const char *path, const struct log_options *options, struct error *err);

enum log_result {
    LOG_ROW,
    LOG_END,
    LOG_FAILED,
};

MUST_CHECK enum log_result log_reader_next(struct log_reader *reader, struct log_row *row, struct error *err);

/* How many banks have a voltage or a temperature column of their own. */
int log_reader_bank_count(const struct log_reader *reader);

/* Takes NULL. */
void log_reader_close(struct log_reader *reader);

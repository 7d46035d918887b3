/* What a user may tell the log reader in place of its guesses, and the flags that say it. */
#pragma once

#include "common/base/setting.h"

#include <sys/types.h>

/* What a column can hold. */
enum log_quantity {
    LOG_TIME,
    LOG_STEP_TIME, /* starts again at each step of a cycler's program */
    LOG_DATE,      /* with or without the time of day */
    LOG_STEP,
    LOG_STATE, /* charging, discharging or neither */
    LOG_CURRENT,
    LOG_VOLTAGE,
    LOG_TEMP,
    LOG_REF,
    LOG_SPEED,
    LOG_DISTANCE,
    LOG_ALTITUDE,
    LOG_LAT,
    LOG_LON,
    LOG_BANK_V,
    LOG_BANK_TEMP,
    LOG_SOC, /* the battery's own percentage; this and the next four are only read in history */
    LOG_ODOMETER,
    LOG_VEHICLE,
    LOG_DEVICE,
    LOG_PACK,
    LOG_IMPEDANCE,   /* only tells a sweep from a time series */
    LOG_CONTROLLERS, /* how many motor controllers share the pack */
    LOG_QUANTITIES,
};

/* As --column and --unit spell them. Ends with NULL. */
extern const char *const log_quantity_names[];

enum log_sign {
    LOG_SIGN_GUESS,
    LOG_DISCHARGE_POSITIVE,
    LOG_CHARGE_POSITIVE,
    LOG_SIGN_BY_STATE,
};

enum log_decimal {
    LOG_DECIMAL_GUESS,
    LOG_DECIMAL_POINT,
    LOG_DECIMAL_COMMA,
};

enum log_date_order {
    LOG_ORDER_GUESS,
    LOG_DAY_FIRST,
    LOG_MONTH_FIRST,
    LOG_YEAR_FIRST,
};

enum {
    LOG_NAME_SIZE = 96,
    LOG_UNIT_SIZE = 24,
};

/* Takes what would otherwise go to standard error. Each message starts with the log's name. */
struct log_listener {
    void (*on_note)(void *context, const char *message);
    void (*on_bad_row)(void *context, const char *message);
    void *context;
};

/* A log that is not a file. `read` is like pread, and sets `err` if it gives -1. */
struct log_bytes {
    ssize_t (*read)(void *context, void *bytes, size_t size, off_t offset, struct error *err);
    void *context;
};

/* Zeroed, it leaves everything to be guessed. */
struct log_options {
    bool quiet; /* do not say on standard error what was assumed */
    bool ride;  /* ask only for time and speed, where a log must otherwise have time, current and voltage */
    /* A fleet's history: rows in any order and of any vehicles, timed from 1970, with any of current, voltage and
     * percentage. A bad value costs only itself. */
    bool history;
    bool skip_bad_rows;
    char columns[LOG_QUANTITIES][LOG_NAME_SIZE]; /* a name, a place from 1, or "none" */
    char units[LOG_QUANTITIES][LOG_UNIT_SIZE];
    enum log_sign sign;
    enum log_decimal decimal;
    enum log_date_order date_order;
    char separator;
    char encoding[32];
    int header_line;
    struct log_listener listener;
    struct log_bytes source; /* if it is set, the path is only a name */
};

/* The flags that fill `options`, for SETTINGS_FROM(flags.rows). */
struct log_flags {
    struct setting rows[16];
};
void log_flags_init(struct log_flags *flags, struct log_options *options);

/* The words of logs: what makers call their columns and states. */
#pragma once

#include "common/logs/log_units.h"

static inline bool log_is_per_bank(enum log_quantity quantity)
{
    return quantity == LOG_BANK_V || quantity == LOG_BANK_TEMP;
}

static inline bool log_is_id(enum log_quantity quantity)
{
    return quantity == LOG_VEHICLE || quantity == LOG_DEVICE || quantity == LOG_PACK;
}

enum log_trait {
    LOG_NEEDS_UNIT = 1 << 0,    /* the name is too short to mean anything without one */
    LOG_IS_VAGUE = 1 << 1,      /* "Time" may be any kind of time */
    LOG_OF_DAY = 1 << 2,        /* goes back to zero at midnight */
    LOG_MAY_BE_SERIAL = 1 << 3, /* a bare number is a spreadsheet's count of days */
    LOG_UNIT_BESIDE = 1 << 4,   /* Maccor gives the unit in the next cell of each row */
    LOG_IS_TOTAL = 1 << 5,      /* of all motor controllers, not just the one that logs */
    LOG_IN_HISTORY = 1 << 6,    /* the name is known only in a fleet's history */
};

/* What a column's heading says. */
struct log_heading {
    enum log_quantity quantity;
    int number;      /* of the bank or probe, or -1 */
    int rank;        /* among columns of one quantity the lowest is preferred */
    unsigned traits; /* of log_trait */
    char unit_text[LOG_UNIT_SIZE];
    const char *usual_unit; /* what the name implies if `unit_text` is empty, or NULL */
};

/* False if the name is not one that we know. Even then `unit_text` holds what stood in brackets. */
bool log_heading_parse(const char *name, bool is_history, struct log_heading *heading);

/* The key of a heading without its unit. */
struct log_key log_heading_key(const char *name);

enum log_state {
    LOG_STATE_OTHER,
    LOG_CHARGING,
    LOG_DISCHARGING,
};

enum log_state log_state_of(const char *cell);

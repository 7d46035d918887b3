/* What one line says if it is taken as a log's header: which columns are of use, and who wrote it. */
#pragma once

#include "common/logs/log_cells.h"
#include "common/logs/log_names.h"

enum log_maker_kind {
    LOG_FROM_UNKNOWN,
    LOG_FROM_US,
    LOG_FROM_CYCLER,  /* counts charge as positive */
    LOG_FROM_VEHICLE, /* counts discharge as positive; speed is negative in reverse */
};

struct log_maker {
    const char *name;
    enum log_maker_kind kind;
    bool time_is_of_step;         /* what it heads "Time" */
    const char *keys, *more_keys; /* its header has one of each list; the second may be NULL */
};

struct log_column {
    int place;
    char name[LOG_NAME_SIZE];
    struct log_heading heading;
    bool is_named; /* by the user */
    const struct log_unit *unit;
};

enum {
    LOG_COLUMNS_MAX = 256 /* of those that we know */
};

struct log_header {
    const struct log_maker *maker;
    struct log_column columns[LOG_COLUMNS_MAX];
    int count;
    int width; /* in cells */
};

/* `is_nested` says that the line stands under headers for cycles and steps. */
void log_header_parse(struct log_header *header, const struct log_cells *cells, const struct log_options *options,
                      bool is_nested);

/* The preferred column for a quantity, or NULL. */
struct log_column *log_header_best(struct log_header *header, enum log_quantity quantity);

/* The column that time is counted from, or NULL. */
struct log_column *log_header_time(struct log_header *header);

/* Whether a log is of no use without this reading. */
bool log_is_needed(const struct log_options *options, enum log_quantity quantity);

/* Whether it must be read rightly if it is there: those that are needed, and in history any of the three that will do.
 */
bool log_is_essential(const struct log_options *options, enum log_quantity quantity);

/* The first quantity that is needed or was named and has no column; LOG_QUANTITIES if none is missing. */
enum log_quantity log_header_missing(struct log_header *header, const struct log_options *options);

/* What a user may say about an import, as flags or as a request's parameters. */
#pragma once

#include "common/base/json.h"
#include "common/battery/battery_type.h"
#include "common/logs/log_options.h"
#include "server/db/db.h"

struct import_options {
    char vehicle_id[ID_SIZE];
    char battery_type[ID_SIZE]; /* to enrol unknown vehicles with, as boxes */
    char zone[64];              /* of times that name none; empty for UTC */
    int64_t start_ms;           /* of a log with no dates, or NO_TIME */
    struct log_options log;
};

struct import_flags {
    struct log_flags log;
    struct setting rows[6];
};

/* Also gives `options` its defaults. */
void import_flags_init(struct import_flags *flags, struct import_options *options);

/* From an object of strings, named as the flags are but with underscores. Semicolons part several columns or units. */
MUST_CHECK bool import_options_parse(struct import_options *options, json_object *parameters, struct error *err);

/* A vehicle, battery type or zone that does not exist is DB_BAD_DATA. */
MUST_CHECK bool import_options_check(const struct import_options *options, struct db *db, struct error *err);

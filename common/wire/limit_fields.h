/* The protection limits by name. */
#pragma once

#include "common/battery/battery_type.h"

/* Describes one limit to the config file, the REST API and the database. */
struct protection_limit_field {
    const char *name;
    size_t offset;
    float min, max;
    const char *help;
};

/* Ends with an empty row. */
extern const struct protection_limit_field protection_limit_fields[];

float *protection_limit_at(struct protection_limits *limits, const struct protection_limit_field *field);

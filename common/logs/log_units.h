/* The units that logs come in. */
#pragma once

#include "common/logs/log_key.h"

/* A value times `scale`, plus `offset`, is in our own unit. */
struct log_unit {
    const char *name;
    enum log_quantity quantity;
    const char *keys;
    double scale, offset;
};

/* Returns NULL if this is no unit of the quantity. */
const struct log_unit *log_unit_find(enum log_quantity quantity, const char *spelling);

/* Never NULL. For a quantity with no units it changes nothing. */
const struct log_unit *log_unit_usual(enum log_quantity quantity);

/* For messages: "A, mA, uA". */
struct log_key log_unit_choices(enum log_quantity quantity);

/* Numbers as people and spreadsheets write them: 1.5, 1,5, 1 234,5, 1,234.5, 1.5E-3, (1.5) and 1.5-. */
#pragma once

#include "common/logs/log_options.h"

struct log_number {
    double value;
    const char *rest;       /* what follows it in the cell, such as a unit */
    enum log_decimal shows; /* the decimal mark that its spelling proves, if any */
    char ambiguous_mark;    /* the one mark of a number such as 1,234, which `decimal` had to settle; else 0 */
};

/* False unless the cell starts with a finite number. */
MUST_CHECK bool log_number_parse(const char *cell, enum log_decimal decimal, struct log_number *number);

/* Whether the cell is empty or is a way to say so: N/A, NaN, a dash, #DIV/0! and the like. */
bool log_cell_is_absent(const char *cell);

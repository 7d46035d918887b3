/* A list of vehicles to enrol, read from a table as a spreadsheet saves it: in any usual encoding, with any usual
 * separator, under title rows, and with empty rows and other columns. */
#pragma once

#include "common/base/error.h"
#include "common/battery/battery_type.h"

enum {
    ROSTER_MAX_VEHICLES = 5000,
    ROSTER_MAX_BYTES = 4 << 20,
    ROSTER_PROBLEM_SIZE = 256,
};

struct roster_row {
    size_t line;
    char id[ID_SIZE], battery_type[ID_SIZE];
    char pack_id[ID_SIZE];             /* may be empty */
    char device_id[ID_SIZE];           /* likewise */
    char problem[ROSTER_PROBLEM_SIZE]; /* empty if the row is sound; it starts with the column */
};

/* Starts zeroed, or with only `of_boxes` set. */
struct roster {
    struct roster_row *rows;
    int count;
    bool of_boxes; /* only then are device ids read */
};

#define AUTO_ROSTER SCOPED(roster_free)
void roster_free(struct roster *roster);

/* Fails only if it is no such table at all. `usual_type`, which may be empty, is for rows that name none. */
MUST_CHECK bool roster_read(const void *bytes, size_t size, const char *usual_type, struct roster *roster,
                            struct error *err);

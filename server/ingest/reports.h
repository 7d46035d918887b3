/* The table of reports: one row each, with a summary in plain columns and the samples packed beside it.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     add_report_day  0001  attaches a day's partition */
#pragma once

#include "common/wire/report.h"
#include "server/db/db_table.h"

/* A report on its way into the database. */
struct received_report {
    char vehicle_id[ID_SIZE];
    int64_t arrival_ms;
    bool clock_corrected;
    const void *packed;
    size_t packed_size;
    struct report report; /* with true times, and never an empty pack_id */
};

/* Reports to write together. */
struct report_set {
    const struct received_report **reports;
    int count;
};

const struct sample *report_last_sample(const struct report *report);
int report_span_ms(const struct report *report);

/* The time of its last sample, but never after its arrival, so that a clock which runs ahead cannot pin "latest". */
int64_t report_current_at_ms(const struct received_report *received);

/* Sets a column for each quantity that has this use, as of the last sample. */
void report_put_quantities(struct db_table *table, const struct report *report, enum quantity_use use);

/* Makes any partition that they need. */
MUST_CHECK bool reports_insert(struct db *db, const struct report_set *set, struct error *err);

/* The same for reports that are made one by one from a box's samples. Starts zeroed. */
struct report_rows {
    struct db_table added, days, grown;
    int64_t earliest_ms; /* of those that have grown */
};

void report_rows_free(struct report_rows *rows);

/* `as_sent` is their run (sample_run.h). `has_grown` if it is stored already, with fewer samples. */
void report_rows_add(struct report_rows *rows, const struct received_report *received, const struct text *as_sent,
                     bool has_grown);
MUST_CHECK bool report_rows_save(struct db *db, struct report_rows *rows, struct error *err);

/* Unpacks a row's column "packed" and gives it the row's "pack_id". Its times are still the vehicle's own. If there is
 * no report it gives false, and one sample in which nothing is known. */
bool report_from_row(const db_rows *rows, int row, struct report *report);

/* Reads one vehicle's reports in the order of their first samples, a few at a time, with no transaction left open.
 * Set the first three members, zero the rest, and call report_scan_next until it gives no more. */
struct report_scan {
    const char *vehicle_id;
    int64_t from_ms, to_ms; /* takes each report with a sample at or after the one, that starts before the other */

    struct report *report; /* the current one, with true times; NULL after the last */
    bool clock_corrected;
    int row; /* its place in `rows`, which also has "as_sent" */

    db_rows *rows;
    int next_row;
    struct report storage;
};

#define AUTO_SCAN SCOPED(report_scan_free)
void report_scan_free(struct report_scan *scan);

MUST_CHECK bool report_scan_next(struct db *db, struct report_scan *scan, struct error *err);

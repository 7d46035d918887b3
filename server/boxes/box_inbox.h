/* Where boxes' samples are kept. They wait in box_inbox, as runs, until server/estimation moves them to the column
 * as_sent of the reports that it makes of them. */
#pragma once

#include "server/db/db_table.h"
#include "server/ingest/sample_run.h"

/* Gathers one vehicle's samples, which are in order, in a table that is `for_copy`. */
void box_inbox_add(struct db_table *inbox, const char *vehicle_id, const struct box_sample *samples, int count);
MUST_CHECK bool box_inbox_save(struct db *db, struct db_table *inbox, struct error *err);

/* Gathers a span of a vehicle's time, within one hour of UTC, for box_runs_find. */
void box_spans_add(struct db_table *spans, int place, const char *vehicle_id, int64_t first_ms, int64_t last_ms);

/* Every run that reaches into a span, wherever it is: "place" and "as_sent", by place. */
db_rows *box_runs_find(struct db *db, struct db_table *spans, struct error *err);

/* The waiting runs that reach into this period, by "time", a page after the rows `before`, if any. */
db_rows *box_inbox_list(struct db *db, const char *vehicle_id, int64_t from_ms, int64_t to_ms, const db_rows *before,
                        struct error *err);

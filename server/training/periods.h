/* A fleet's history in pieces, each a few days of one vehicle, for readers that can take only a sample of it. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db.h"

enum {
    PERIOD_DAYS = 2,
    PERIODS_BACK = 45,
};

/* Lists periods in which a vehicle of the type drew more than `min_a`, as "vehicle_id" and "until". They are counted
 * back from each vehicle's latest report. Any head of the list is well spread: no vehicle comes twice before all have
 * come once, and each one's periods are shuffled. The same history gives the same list. */
db_rows *periods_list(struct db *db, const char *battery_type, float min_a, int max_vehicles, struct error *err);

/* The reports of one row of that list, for report_from_row, in the order in which they were made whatever the clock
 * said. It stops at about `max_samples`. */
db_rows *period_reports(struct db *db, const db_rows *periods, int row, size_t max_samples, struct error *err);

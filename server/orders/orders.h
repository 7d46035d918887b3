/* Operators' orders to vehicles. */
#pragma once

#include "common/wire/orders.h"
#include "server/db/sweep.h"

struct orders_change {
    bool sets_cap, sets_destination, resets;
    float speed_cap_kmh, destination_km; /* NAN lifts one */
};

/* Makes a new revision. The vehicle must exist. */
MUST_CHECK bool orders_change(struct db *db, const char *vehicle_id, const struct orders_change *change,
                              struct error *err);

/* `no_orders` if there have been none. */
MUST_CHECK bool orders_find(struct db *db, const char *vehicle_id, struct orders *orders, struct error *err);

/* Orders that have not gone out. Then those in the slice that a vehicle's later reports show it not to have: a broker
 * may forget. */
db_rows *orders_list_due(struct db *db, const struct sweep *sweep, struct error *err);
const char *orders_from_row(const db_rows *rows, int row, struct orders *orders); /* returns the vehicle's id */

MUST_CHECK bool orders_mark_sent(struct db *db, const char *vehicle_id, int64_t revision, struct error *err);

/* After a restore: has every vehicle take the speed cap that the database shows, in place of any later one, and no
 * destination. */
MUST_CHECK bool orders_reissue(struct db *db, struct error *err);

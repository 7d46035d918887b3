/* Whether a vehicle is rented, as the booking system reports it. */
#pragma once

#include "server/db/db.h"

/* Ends with NULL. */
extern const char *const rental_state_names[];

/* One row with "state", or none. Unless `state` is NULL it is set first; the end of a trip changes the public id. */
db_rows *rental_exchange(struct db *db, const char *vehicle_id, const char *state, struct error *err);

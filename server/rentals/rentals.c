#include "server/rentals/rentals.h"

const char *const rental_state_names[] = {"available", "reserved", "rented", "disabled", "removed", NULL};

db_rows *rental_exchange(struct db *db, const char *vehicle_id, const char *state, struct error *err)
{
    if (!state)
        return db_query(db, err, "select rental_state as state from vehicles where id = $1", DB_TEXT(vehicle_id));
    return db_query(db, err,
                    "update vehicles set rental_state = $2, public_id = case"
                    "  when rental_state in ('rented', 'removed') then gen_random_uuid() else public_id end"
                    " where id = $1 returning rental_state as state",
                    DB_TEXT(vehicle_id), DB_TEXT(state));
}

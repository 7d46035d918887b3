/* The fleet on the street: where each vehicle is, whether it is rented, and whether it can serve a trip. Retired
 * vehicles are in none of these lists. */
#pragma once

#include "server/store/db_json.h"
#include "server/store/paging.h"
#include "server/store/settings.h"

/* Ends with NULL. */
extern const char *const rental_state_names[];

/* One row with "state", or none. Unless `state` is NULL it is set first; the end of a trip changes the public id. */
db_rows *rental_exchange(struct db *db, const char *vehicle_id, const char *state, struct error *err);

/* id, lat, lon, soc_pct, severity and online. */
db_rows *street_map(struct db *db, int64_t online_since_ms, struct error *err);

struct swap_filter {
    struct settings settings;
    int64_t online_since_ms;
    char battery_type[ID_SIZE]; /* empty for any */
    double lat, lon, within_km; /* NAN if not given */
    bool by_distance;
};

db_rows *swaps_list(struct db *db, const struct swap_filter *filter, const struct paging *paging, struct error *err);
json_object *swap_json(const db_rows *rows, int row);

/* How many alerts are open, and how many swaps are due. */
db_rows *street_count_work(struct db *db, const struct settings *settings, struct error *err);
json_object *street_work_json(const db_rows *rows);

/* What the public may see, in the order of the random ids: public_id, battery_type, lat, lon, soc_pct, range_km,
 * is_reserved and is_disabled. */
db_rows *street_public_vehicles(struct db *db, const struct settings *settings, struct error *err);

/* id and range_km, the greatest, of each battery type that a vehicle has. */
db_rows *street_public_types(struct db *db, const struct settings *settings, struct error *err);

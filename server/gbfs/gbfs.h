/* The rows of the public feed. Retired vehicles are left out. */
#pragma once

#include "server/settings/settings.h"

/* What the public may see, in the order of the random ids: public_id, battery_type, lat, lon, soc_pct, range_km,
 * is_reserved and is_disabled. */
db_rows *gbfs_vehicles_list(struct db *db, const struct settings *settings, struct error *err);

/* id and range_km, the greatest, of each battery type that a vehicle has. */
db_rows *gbfs_types_list(struct db *db, const struct settings *settings, struct error *err);

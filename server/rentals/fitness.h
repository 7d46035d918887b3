/* SQL that says whether each vehicle can serve a trip. Retired and removed vehicles are left out. */
#pragma once

#include "server/alerts/conditions.h"

/* The relation `fitness`: the vehicles, each with `unsafe`, `trips` and `stranded`. It takes $3 to $6. */
#define WITH_FITNESS                                                                                                   \
    "with fitness as (select v.*, trips, id in (select vehicle_id from open_alerts where severity = $5"                \
    "   and vehicle_id is not null) as unsafe, standing & $6 <> 0 or coalesce(trips < 1, false) as stranded"           \
    "  from vehicles v, lateral (select coalesce(range_km / $3, soc_pct / $4) as trips) judged"                        \
    "  where revoked_at is null and rental_state <> 'removed')"
#define FITNESS_VALUES(settings)                                                                                       \
    DB_REAL((settings)->typical_trip_km), DB_REAL((settings)->typical_trip_pct), DB_SMALLINT(SEVERITY_CRITICAL),       \
        DB_BIGINT(CONDITION_BIT(CONDITION_IMMOBILE))

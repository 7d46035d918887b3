/* The vehicles whose packs need a swap. Retired vehicles are left out. */
#pragma once

#include "server/db/db_json.h"
#include "server/db/paging.h"
#include "server/settings/settings.h"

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
db_rows *work_count(struct db *db, const struct settings *settings, struct error *err);
json_object *work_json(const db_rows *rows);

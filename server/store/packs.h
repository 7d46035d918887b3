/* Packs, which move between vehicles. A pack is added by the first report that names it. */
#pragma once

#include "server/store/paging.h"
#include "server/store/reports.h"

struct pack {
    char id[ID_SIZE];
    char battery_type[ID_SIZE];
    char last_vehicle_id[ID_SIZE];
    bool mounted; /* that vehicle has not reported another pack since */
    int64_t first_seen_ms, time_ms;
    struct report latest;
};

/* Takes the reports of vehicles that have named another pack than their row holds, before that row is updated. It
 * keeps the last word on each pack. */
MUST_CHECK bool packs_note_changes(struct db *db, const struct report_set *set, struct error *err);

MUST_CHECK bool pack_find(struct db *db, const char *id, struct pack *pack, bool *found, struct error *err);

struct pack_filter {
    char battery_type[ID_SIZE]; /* empty for any */
    double soh_below_pct;       /* NAN for any */
};

db_rows *packs_list(struct db *db, const struct pack_filter *filter, const struct paging *paging, struct error *err);
void pack_from_row(const db_rows *rows, int row, struct pack *pack);

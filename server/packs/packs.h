/* Packs, which move between vehicles. A pack is added by the first report that names it. */
#pragma once

#include "server/db/paging.h"
#include "server/ingest/batch.h"

struct pack {
    char id[ID_SIZE];
    char battery_type[ID_SIZE];
    char last_vehicle_id[ID_SIZE];
    bool mounted; /* that vehicle has not reported another pack since */
    int64_t first_seen_ms, time_ms;
    struct report latest;
};

/* The ingest hook, while the vehicles' rows still hold the packs that are leaving. Where a vehicle has named another
 * pack, it keeps the last report of each. */
MUST_CHECK bool packs_note_changes(struct db *db, struct entry *const *entries, int count, struct error *err);

/* Its two halves, for reports that the server makes. Each pack keeps its latest, or its vehicle's if that is later. */
void pack_sightings_add(struct db_table *table, const struct received_report *received);
MUST_CHECK bool pack_sightings_save(struct db *db, struct db_table *table, struct error *err);

MUST_CHECK bool pack_find(struct db *db, const char *id, struct pack *pack, bool *found, struct error *err);

struct pack_filter {
    char battery_type[ID_SIZE]; /* empty for any */
    double soh_below_pct;       /* NAN for any */
};

db_rows *packs_list(struct db *db, const struct pack_filter *filter, const struct paging *paging, struct error *err);
void pack_from_row(const db_rows *rows, int row, struct pack *pack);

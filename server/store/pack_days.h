/* Each pack's use and health, day by day. */
#pragma once

#include "server/fleet/pack_life.h"
#include "server/store/paging.h"
#include "server/store/reports.h"

/* In the ingest transaction, so that each report counts once. */
MUST_CHECK bool pack_tallies_add(struct db *db, const struct report_set *set, struct error *err);

/* Moves the tallies into the days: at once while they are few, and otherwise every ten seconds. */
MUST_CHECK bool pack_tallies_fold(struct db *db, struct error *err);

/* Over a day, or a life. */
struct pack_use {
    struct pack_tally sums;
    float soh_pct, resistance_ohm; /* the last known */
};

db_rows *pack_days_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err);
const char *pack_day_from_row(const db_rows *rows, int row, struct pack_use *use); /* returns the date */

struct pack_stay {
    char vehicle_id[ID_SIZE];
    int64_t from_ms, to_ms;
    double distance_km;
};

db_rows *pack_stays_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err);
void pack_stay_from_row(const db_rows *rows, int row, struct pack_stay *stay);

struct pack_record {
    char id[ID_SIZE];
    char battery_type[ID_SIZE];
    int64_t first_seen_ms;
    double rated_ah, retirement_soh_pct;
    struct pack_use use;
    struct health_trend trend; /* over the last half year of its reports */
};

enum pack_order {
    PACKS_BY_ID,
    PACKS_WORST_FIRST,
    PACKS_BEST_FIRST,
};

struct pack_record_filter {
    char pack_id[ID_SIZE], battery_type[ID_SIZE]; /* empty for any */
    int order;
};

db_rows *pack_records_list(struct db *db, const struct pack_record_filter *filter, const struct paging *paging,
                           struct error *err);
void pack_record_from_row(const db_rows *rows, int row, struct pack_record *record);

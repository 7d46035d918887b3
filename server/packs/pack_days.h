/* Each pack's use and health, day by day. */
#pragma once

#include "server/db/db_table.h"
#include "server/db/paging.h"
#include "server/packs/pack_life.h"
#include "server/packs/retirement.h"

/* Gathers usage intervals for pack_tallies_save, in a table that is `for_copy`. Each counts for the day on which it
 * starts. */
void pack_tallies_add(struct db_table *tallies, const char *pack_id, const char *vehicle_id,
                      const struct usage_interval *interval);

/* In the ingest transaction, so that each report counts once. */
MUST_CHECK bool pack_tallies_save(struct db *db, struct db_table *tallies, struct error *err);

/* Moves the tallies into the days: at once while they are few, and otherwise every minute. */
MUST_CHECK bool pack_tallies_fold(struct db *db, struct error *err);

struct pack_day {
    const char *date; /* lasts as long as the rows */
    struct pack_use use;
    int bank_count; /* 0 if no reading of that day could show drift */
    float bank_offset_v[BANKS_MAX];
};

db_rows *pack_days_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err);
void pack_day_from_row(const db_rows *rows, int row, struct pack_day *day);

struct pack_mounting {
    char vehicle_id[ID_SIZE];
    int64_t from_ms, to_ms;
    double distance_km;
};

db_rows *pack_mountings_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err);
void pack_mounting_from_row(const db_rows *rows, int row, struct pack_mounting *mounting);

struct pack_record {
    char id[ID_SIZE];
    char battery_type[ID_SIZE];
    int64_t first_seen_ms;
    double rated_ah, retirement_soh_pct;
    double suspect_offset_v; /* negative: below it, a bank is suspect */
    struct pack_use use;
    struct health_history health;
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

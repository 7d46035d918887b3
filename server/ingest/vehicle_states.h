/* The part of a vehicle's row that ingest reads and writes. The row's lock is what lets several servers share the
 * work: whoever holds it is alone in storing that vehicle's reports. */
#pragma once

#include "server/db/db_table.h"
#include "server/ingest/reports.h"

enum {
    OPEN_INTERVAL_MAX_BYTES = 256
};

/* SQL on a row of vehicles, as `v`: its latest report is from our agent. Null if it has none. */
#define RUNS_AGENT "(v.origin = 0)"
_Static_assert(ORIGIN_AGENT == 0, "RUNS_AGENT holds its number");

/* Pieces of the statements that move vehicles on, from a db_table with the columns that they name. */
#define UPDATE_SEEN                                                                                                    \
    "update vehicles v set {assignments}, last_seen = greatest(v.last_seen, given.last_seen),"                         \
    " longest_span_ms = greatest(v.longest_span_ms, given.longest_span_ms),"                                           \
    " most_banks = greatest(v.most_banks, given.most_banks)"
#define FROM_GIVEN " from {given} where v.id = given.id"

/* About 100 m, which is more than a fix wanders. It catches the trips that nothing else shows. */
#define HAS_MOVED "(given.lat - v.lat) ^ 2 + ((given.lon - v.lon) * cosd(v.lat)) ^ 2 > 0.0009 ^ 2"
#define UPDATE_POSITION                                                                                                \
    ", lat = coalesce(given.lat, v.lat), lon = coalesce(given.lon, v.lon),"                                            \
    " position_time = coalesce(given.position_time, v.position_time),"                                                 \
    " public_id = case when " HAS_MOVED " then gen_random_uuid() else public_id end"

struct vehicle_state {
    char id[ID_SIZE];
    bool enrolled, revoked;
    char battery_type[ID_SIZE];
    uint64_t active; /* the column `standing` (server/alerts/conditions.h), before this transaction */
    char assigned_pack_id[ID_SIZE];
    char pack_id[ID_SIZE]; /* of the latest report before this transaction */

    /* Ingest moves these on. */
    uint32_t boot;
    int64_t time_ms; /* the latest report's, or NO_TIME */
    uint64_t stream, sequence;
    /* The run: every sequence from this to the latest is held, and none above. 0 if that is not known. It spares the
     * table of streams a read and a write for each report that comes in order. */
    uint64_t unbroken_from;
    /* What the latest reports add to their pack's record, for as long as each promises another by deferring its
     * acknowledgement. It spares the table of tallies five rows in six. See server/packs/open_interval.h. */
    size_t open_interval_size; /* 0 for none */
    unsigned char open_interval[OPEN_INTERVAL_MAX_BYTES];

    /* These start empty, and say what the transaction has brought. */
    int64_t last_seen_ms; /* 0 leaves the row alone */
    int longest_span_ms, max_banks;
    const struct received_report *latest;
    const struct received_report *latest_fix;
};

/* `states` is zeroed but for its ids, which rise. Locks the rows until the transaction ends. */
MUST_CHECK bool vehicle_states_lock(struct db *db, struct vehicle_state *states, int count, struct error *err);

MUST_CHECK bool vehicle_states_save(struct db *db, const struct vehicle_state *states, int count, struct error *err);

/* For the few vehicles whose conditions have changed. The end of a ride gives one a new id in the public feed. */
void vehicle_conditions_add(struct db_table *table, const char *id, uint64_t active, bool ride_ended);
MUST_CHECK bool vehicle_conditions_save(struct db *db, struct db_table *table, struct error *err);

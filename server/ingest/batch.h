/* Agents' reports that are stored in one transaction, and what became of each. */
#pragma once

#include "server/ingest/queue.h"
#include "server/ingest/vehicle_states.h"

enum {
    BATCH_MAX = 1024
};

enum outcome {
    OUTCOME_NEW, /* stored, once the transaction commits */
    OUTCOME_DUPLICATE,
    OUTCOME_INVALID,
    OUTCOME_UNKNOWN_VEHICLE,
    OUTCOME_REVOKED,
    OUTCOME_EXPIRED,
};

struct entry {
    enum outcome outcome;
    struct error reason; /* why it is neither new nor a duplicate */
    struct vehicle_state *vehicle;
    bool is_highest;   /* nothing later of its stream is held */
    bool time_unknown; /* it gave no evidence of its time */
    bool is_backlog;   /* its vehicle has already sent a later report */
    struct received_report received;
};

/* Whether it lies in its vehicle's run (struct vehicle_state), or beyond it. */
bool entry_reaches_run(const struct entry *entry);

enum hook_stage {
    BEFORE_VEHICLES_SAVED, /* their rows are as the batch found them, and the hook may change their states */
    AFTER_VEHICLES_SAVED,
};

/* A feature's part of the transaction, for what must happen exactly once for each report. It runs under the vehicles'
 * locks. `entries` are the new ones, in the batch's order, with their true times, their pack ids and `is_backlog`. */
struct ingest_hook {
    enum hook_stage stage;
    bool (*run)(struct db *db, struct entry *const *entries, int count, struct error *err);
};

struct batch {
    const struct ingest_hook *hooks; /* ends with an empty row */
    int kept_days;                   /* older reports are not worth storing */

    int count;
    struct entry *entries[BATCH_MAX]; /* by vehicle, stream and sequence */
    int vehicle_count;
    struct vehicle_state vehicles[BATCH_MAX];
    struct entry storage[BATCH_MAX];
};

struct batch *batch_new(const struct ingest_hook *hooks, int kept_days);
void batch_free(struct batch *batch);

/* Decodes the messages, which must outlast this use of the batch. Those that cannot be are OUTCOME_INVALID. */
void batch_fill(struct batch *batch, struct message *const *messages, int count);

/* Judges each entry and commits the new ones. After a failure, fill the batch afresh. */
MUST_CHECK bool batch_store(struct batch *batch, struct db *db, struct error *err);

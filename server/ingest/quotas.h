/* Per-vehicle rate limits on a queue. A usage record is kept only while its vehicle has messages waiting or part of its
 * burst spent, so a million quiet vehicles cost nothing. No clock, and no lock of its own. */
#pragma once

#include "common/base/rate_limit.h"
#include "common/battery/battery_type.h"
#include "server/runtime/config.h"

#include <stddef.h>
#include <stdint.h>

enum {
    USAGE_BUCKETS = 1 << 14
};

struct vehicle_usage {
    struct vehicle_usage *next;
    char vehicle_id[ID_SIZE];
    int waiting, waiting_in_excess; /* messages; the queue keeps these */
    struct rate_limit rate;
};

/* Starts zeroed, but for the quota. */
struct usage_table {
    struct quota quota;
    struct vehicle_usage *buckets[USAGE_BUCKETS];
};

/* An id with its hash, which is keyed afresh in each process, so that ids cannot be chosen to collide. */
struct hashed_id {
    const char *text;
    uint64_t hash;
};

struct hashed_id hash_id(const char *vehicle_id);

/* NULL if `size` bytes would exceed the vehicle's quota. The record is kept while it has messages waiting. */
struct vehicle_usage *quota_charge(struct usage_table *usage_table, struct hashed_id vehicle, size_t size,
                                   int64_t now_ms);

void usage_table_free(struct usage_table *usage_table);

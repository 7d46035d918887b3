/* What each vehicle has lately asked of a queue, so that one which floods can be told from the rest. An account lasts
 * only while it has something to say, so a million quiet vehicles cost nothing. No clock, and no lock of its own. */
#pragma once

#include "common/base/rate_limit.h"
#include "common/battery/battery_type.h"
#include "server/runtime/config.h"

#include <stddef.h>
#include <stdint.h>

enum {
    ACCOUNT_BUCKETS = 1 << 14
};

struct account {
    struct account *next;
    char vehicle_id[ID_SIZE];
    int waiting, waiting_in_excess; /* messages; the queue keeps these */
    struct rate_limit rate;
};

/* Starts zeroed, but for the quota. */
struct accounts {
    struct quota quota;
    struct account *buckets[ACCOUNT_BUCKETS];
};

/* An id with its hash, which is keyed afresh in each process, so that ids cannot be chosen to collide. */
struct hashed_id {
    const char *text;
    uint64_t hash;
};

struct hashed_id hash_id(const char *vehicle_id);

/* NULL if `size` bytes would overdraw the vehicle's quota. The account stays while it has messages waiting. */
struct account *accounts_charge(struct accounts *accounts, struct hashed_id vehicle, size_t size, int64_t now_ms);

void accounts_free(struct accounts *accounts);

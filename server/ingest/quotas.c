#include "server/ingest/quotas.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/text.h"

#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static unsigned char hash_key[crypto_shorthash_KEYBYTES];

static void make_hash_key(void)
{
    crypto_shorthash_keygen(hash_key);
}

struct hashed_id hash_id(const char *vehicle_id)
{
    static pthread_once_t keyed = PTHREAD_ONCE_INIT;
    pthread_once(&keyed, make_hash_key);
    uint64_t hash;
    crypto_shorthash((unsigned char *)&hash, (const unsigned char *)vehicle_id, strlen(vehicle_id), hash_key);
    return (struct hashed_id){vehicle_id, hash};
}

/* Frees the idle records that it passes. */
static struct vehicle_usage *find_or_add(struct usage_table *usage_table, struct hashed_id vehicle, int64_t now_ms)
{
    struct vehicle_usage **link = &usage_table->buckets[vehicle.hash % USAGE_BUCKETS];
    while (*link && strcmp((*link)->vehicle_id, vehicle.text) != 0) {
        struct vehicle_usage *other = *link;
        if (other->waiting > 0 || rate_limit_left_ms(&other->rate, 0, now_ms) < 0) {
            link = &other->next;
        } else {
            *link = other->next;
            free(other);
        }
    }
    if (!*link) {
        *link = memory_new(1, sizeof **link);
        STRING_COPY((*link)->vehicle_id, vehicle.text);
    }
    return *link;
}

struct vehicle_usage *quota_charge(struct usage_table *usage_table, struct hashed_id vehicle, size_t size,
                                   int64_t now_ms)
{
    struct vehicle_usage *usage = find_or_add(usage_table, vehicle, now_ms);
    double ms_per_byte = (double)MS_PER_SECOND / 1024 / usage_table->quota.kib_per_s;
    double cost_ms = (double)size * ms_per_byte,
           burst_ms = usage_table->quota.burst_mib * (double)(1 << 20) * ms_per_byte;
    if (cost_ms > rate_limit_left_ms(&usage->rate, burst_ms, now_ms))
        return NULL;
    rate_limit_spend(&usage->rate, cost_ms, now_ms);
    return usage;
}

void usage_table_free(struct usage_table *usage_table)
{
    for (int i = 0; i < USAGE_BUCKETS; i++) {
        for (struct vehicle_usage *next; usage_table->buckets[i]; usage_table->buckets[i] = next) {
            next = usage_table->buckets[i]->next;
            free(usage_table->buckets[i]);
        }
    }
}

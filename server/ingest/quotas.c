#include "server/ingest/quotas.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/text.h"

#include <math.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static unsigned char hash_key[crypto_shorthash_KEYBYTES];

static void make_hash_key(void)
{
    crypto_shorthash_keygen(hash_key);
}

uint64_t vehicle_hash(const char *vehicle_id)
{
    static pthread_once_t keyed = PTHREAD_ONCE_INIT;
    pthread_once(&keyed, make_hash_key);
    uint64_t hash;
    crypto_shorthash((unsigned char *)&hash, (const unsigned char *)vehicle_id, strlen(vehicle_id), hash_key);
    return hash;
}

/* Closes the idle accounts that it passes. */
static struct account *find_or_open(struct accounts *accounts, const char *vehicle_id, int64_t now_ms)
{
    struct account **link = &accounts->buckets[vehicle_hash(vehicle_id) % ACCOUNT_BUCKETS];
    while (*link && strcmp((*link)->vehicle_id, vehicle_id) != 0) {
        struct account *other = *link;
        if (other->waiting > 0 || other->paid_until_ms > (double)now_ms) {
            link = &other->next;
        } else {
            *link = other->next;
            free(other);
        }
    }
    if (!*link) {
        *link = memory_new(1, sizeof **link);
        STRING_COPY((*link)->vehicle_id, vehicle_id);
    }
    return *link;
}

struct account *accounts_charge(struct accounts *accounts, const char *vehicle_id, size_t size, int64_t now_ms)
{
    struct account *account = find_or_open(accounts, vehicle_id, now_ms);
    double ms_per_byte = (double)MS_PER_SECOND / 1024 / accounts->quota.kib_per_s;
    double paid_until_ms = fmax(account->paid_until_ms, (double)now_ms) + (double)size * ms_per_byte;
    if (paid_until_ms - (double)now_ms > accounts->quota.burst_mib * (double)(1 << 20) * ms_per_byte)
        return NULL;
    account->paid_until_ms = paid_until_ms;
    return account;
}

void accounts_free(struct accounts *accounts)
{
    for (int i = 0; i < ACCOUNT_BUCKETS; i++) {
        for (struct account *next; accounts->buckets[i]; accounts->buckets[i] = next) {
            next = accounts->buckets[i]->next;
            free(accounts->buckets[i]);
        }
    }
}

#include "server/db/pool.h"

#include "common/base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <time.h>

enum {
    WAIT_S = 5,
    STATEMENT_TIMEOUT_S = 10,
};

struct slot {
    struct db db; /* first, so that a pointer to it is one to the slot */
    bool is_lent;
    borrower_id borrower;
};

struct waiter {
    TAILQ_ENTRY(waiter) link;
    borrower_id borrower;
    pthread_cond_t served;
    struct slot *slot;
};

struct pool {
    pthread_mutex_t lock;
    TAILQ_HEAD(, waiter) waiters; /* the earliest first */
    struct slot *slots;
    int size;
};

struct pool *pool_open(const char *url, int size)
{
    struct pool *pool = memory_new(1, sizeof *pool);
    pthread_mutex_init(&pool->lock, NULL);
    TAILQ_INIT(&pool->waiters);
    pool->slots = memory_new((size_t)size, sizeof *pool->slots);
    pool->size = size;
    for (int i = 0; i < size; i++)
        pool->slots[i].db = (struct db){.url = url, .purpose = "api", .timeout_s = STATEMENT_TIMEOUT_S};
    return pool;
}

void pool_close(struct pool *pool)
{
    for (int i = 0; i < pool->size; i++)
        db_close(&pool->slots[i].db);
    free(pool->slots);
    free(pool);
}

static int share_of(const struct pool *pool, borrower_id borrower)
{
    int share = pool->size / (borrower == BORROWER_PUBLIC ? 4 : 2);
    return share > 0 ? share : 1;
}

static int count_held(const struct pool *pool, borrower_id borrower)
{
    int count = 0;
    for (int i = 0; i < pool->size; i++)
        count += pool->slots[i].is_lent && pool->slots[i].borrower == borrower;
    return count;
}

static struct waiter *next_in_turn(const struct pool *pool)
{
    struct waiter *waiter, *next = NULL;
    int fewest = pool->size;
    TAILQ_FOREACH (waiter, &pool->waiters, link) {
        int held = waiter->slot ? fewest : count_held(pool, waiter->borrower);
        if (held < fewest && held < share_of(pool, waiter->borrower)) {
            fewest = held;
            next = waiter;
        }
    }
    return next;
}

/* Lends the first that are idle, so that a quiet server keeps to one connection. */
static void serve_waiters(struct pool *pool)
{
    for (struct slot *slot = pool->slots; slot < pool->slots + pool->size; slot++) {
        if (slot->is_lent)
            continue;
        struct waiter *next = next_in_turn(pool);
        if (!next)
            return;
        slot->is_lent = true;
        slot->borrower = next->borrower;
        next->slot = slot;
        pthread_cond_signal(&next->served);
    }
}

static struct slot *await_turn(struct pool *pool, borrower_id borrower)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += WAIT_S;
    struct waiter waiter = {.borrower = borrower, .served = PTHREAD_COND_INITIALIZER};

    pthread_mutex_lock(&pool->lock);
    TAILQ_INSERT_TAIL(&pool->waiters, &waiter, link);
    serve_waiters(pool);
    while (!waiter.slot && pthread_cond_clockwait(&waiter.served, &pool->lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
    TAILQ_REMOVE(&pool->waiters, &waiter, link);
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_destroy(&waiter.served);
    return waiter.slot;
}

struct db *pool_take(struct pool *pool, borrower_id borrower, struct error *err)
{
    struct slot *slot = await_turn(pool, borrower);
    if (!slot) {
        error_set(err, "database: none of the %d connections came free for this caller in %d s", pool->size, WAIT_S);
        return NULL;
    }
    if (db_ready(&slot->db, err))
        return &slot->db;
    pool_give(pool, &slot->db);
    return NULL;
}

void pool_give(struct pool *pool, struct db *db)
{
    if (!db)
        return;
    pthread_mutex_lock(&pool->lock);
    ((struct slot *)db)->is_lent = false;
    serve_waiters(pool);
    pthread_mutex_unlock(&pool->lock);
}

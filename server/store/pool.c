#include "server/store/pool.h"

#include "common/base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum {
    WAIT_S = 5,
    STATEMENT_TIMEOUT_S = 10,
};

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t given;
    struct db *connections;
    struct db **idle; /* a stack, so that a quiet server keeps to one connection */
    int size, idle_count;
};

struct pool *pool_open(const char *url, int size)
{
    struct pool *pool = memory_new(1, sizeof *pool);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->given, NULL);
    pool->connections = memory_new((size_t)size, sizeof(struct db));
    pool->idle = memory_new((size_t)size, sizeof(struct db *));
    pool->size = pool->idle_count = size;
    for (int i = 0; i < size; i++) {
        pool->connections[i] = (struct db){.url = url, .purpose = "api", .timeout_s = STATEMENT_TIMEOUT_S};
        pool->idle[i] = &pool->connections[i];
    }
    return pool;
}

void pool_close(struct pool *pool)
{
    for (int i = 0; i < pool->size; i++)
        db_close(&pool->connections[i]);
    free(pool->connections);
    free(pool->idle);
    free(pool);
}

struct db *pool_take(struct pool *pool, struct error *err)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += WAIT_S;

    pthread_mutex_lock(&pool->lock);
    while (pool->idle_count == 0 && pthread_cond_clockwait(&pool->given, &pool->lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
    struct db *db = pool->idle_count > 0 ? pool->idle[--pool->idle_count] : NULL;
    pthread_mutex_unlock(&pool->lock);

    if (!db) {
        error_set(err, "database: all %d connections are busy", pool->size);
    } else if (!db_ready(db, err)) {
        pool_give(pool, db);
        db = NULL;
    }
    return db;
}

void pool_give(struct pool *pool, struct db *db)
{
    if (!db)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->idle[pool->idle_count++] = db;
    pthread_cond_signal(&pool->given);
    pthread_mutex_unlock(&pool->lock);
}

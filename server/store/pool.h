/* A fixed number of database connections, lent to one request at a time. Safe from any thread. */
#pragma once

#include "server/store/db.h"

struct pool;

/* Connects only on demand. `url` must outlive the pool. */
struct pool *pool_open(const char *url, int size);
void pool_close(struct pool *pool);

/* A connection that is ready, or NULL if the database is down or none came free within a few seconds. */
struct db *pool_take(struct pool *pool, struct error *err);

/* Takes NULL. */
void pool_give(struct pool *pool, struct db *db);

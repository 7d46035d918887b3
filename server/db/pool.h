/* A fixed number of database connections, lent to one request at a time. Safe from any thread.
 *
 * No borrower gets more than half of them, nor the public more than a quarter. One that comes free goes to whoever
 * holds the fewest, and among equals to whoever asked first. */
#pragma once

#include "server/db/db.h"

/* One for each token, and one for all who have none. */
typedef uint64_t borrower_id;
#define BORROWER_PUBLIC ((borrower_id)0)

struct pool;

/* Connects only on demand. `url` must outlive the pool. */
struct pool *pool_open(const char *url, int size);
void pool_close(struct pool *pool);

/* A connection that is ready, or NULL if the database is down or none came free within a few seconds. */
struct db *pool_take(struct pool *pool, borrower_id borrower, struct error *err);

/* Takes NULL. */
void pool_give(struct pool *pool, struct db *db);

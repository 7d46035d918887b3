/* A thread with its own queue and connection. It takes whatever has queued, stores it in one transaction, and only then
 * acknowledges it. While the database is away it keeps trying, and the queue fills up to its limit. */
#pragma once

#include "server/ingest/batch.h"
#include "server/runtime/server.h"

#include <stdatomic.h>

struct writer {
    struct queue queue;

    struct server *server;
    pthread_t thread;
    struct db db;
    struct batch *batch;
    bool abandoned;                /* the database failed while stopping */
    _Atomic int64_t busy_since_ms; /* 0 between batches */

    pthread_mutex_t failure_lock;
    struct error failure; /* empty while all is well */
};

/* `writer` starts zeroed. */
void writer_open(struct writer *writer, struct server *server);
void writer_close(struct writer *writer);

void writer_start(struct writer *writer);

/* Once its queue is closed: waits until it has stored what was left, or found that it cannot. */
void writer_join(struct writer *writer);

/* False, with the cause, while a batch cannot be stored. */
MUST_CHECK bool writer_is_healthy(struct writer *writer, struct error *err);

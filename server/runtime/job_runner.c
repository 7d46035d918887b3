#include "server/runtime/job_runner.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/db/locks.h"
#include "server/runtime/metrics.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum {
    REST_PER_WORK = 10,
    LONGEST_EXTRA_REST_S = 30,
};

struct worker {
    struct jobs *jobs;
    const struct job *job;
    pthread_t thread;
    PGcancel *cancel; /* while it runs */
};

struct jobs {
    struct server *server;
    pthread_mutex_t lock;
    pthread_cond_t stopped;
    bool stopping;
    size_t count;
    struct worker workers[];
};

static _Thread_local struct jobs *own_jobs;

bool job_must_stop(void)
{
    if (!own_jobs)
        return false;
    pthread_mutex_lock(&own_jobs->lock);
    bool is_stopping = own_jobs->stopping;
    pthread_mutex_unlock(&own_jobs->lock);
    return is_stopping;
}

static void set_cancel(struct worker *worker, PGcancel *cancel)
{
    pthread_mutex_lock(&worker->jobs->lock);
    PQfreeCancel(worker->cancel);
    worker->cancel = cancel;
    pthread_mutex_unlock(&worker->jobs->lock);
}

static bool run_once(struct worker *worker, struct db *db, struct error *err)
{
    bool taken;
    if (!db_ready(db, err) || !lock_try(db, worker->job->name, &taken, err))
        return false;
    if (!taken)
        return true;
    set_cancel(worker, PQgetCancel(db->connection));
    bool worked = worker->job->run(worker->jobs->server, db, err);
    set_cancel(worker, NULL);
    lock_release(db, worker->job->name);
    return worked;
}

/* False when it is time to stop. */
static bool rest(struct jobs *jobs, int period_s)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += period_s;
    pthread_mutex_lock(&jobs->lock);
    while (!jobs->stopping && pthread_cond_clockwait(&jobs->stopped, &jobs->lock, CLOCK_MONOTONIC, &until) == 0)
        continue;
    bool go_on = !jobs->stopping;
    pthread_mutex_unlock(&jobs->lock);
    return go_on;
}

static void *work(void *context)
{
    struct worker *worker = context;
    own_jobs = worker->jobs;
    AUTO_DB struct db db = {.url = worker->jobs->server->config.database_url, .purpose = worker->job->name};
    struct log_budget budget = {0};
    int rest_s;
    do {
        int64_t start_ms = clock_monotonic_ms();
        struct error err;
        if (!run_once(worker, &db, &err)) {
            metric_add(METRIC_JOB_FAILURES, 1);
            log_limited(&budget, "%s: %s; will try again", worker->job->name, err.message);
        }
        int64_t earned_s = REST_PER_WORK * (clock_monotonic_ms() - start_ms) / MS_PER_SECOND;
        rest_s =
            worker->job->period_s + (worker->job->reads_fleet ? (int)time_earlier(earned_s, LONGEST_EXTRA_REST_S) : 0);
    } while (rest(worker->jobs, rest_s));
    return NULL;
}

struct jobs *jobs_start(struct server *server, const struct job *table)
{
    size_t count = 0;
    while (table[count].name)
        count++;
    struct jobs *jobs = memory_new(1, sizeof *jobs + count * sizeof(struct worker));
    jobs->count = count;
    jobs->server = server;
    pthread_mutex_init(&jobs->lock, NULL);
    pthread_cond_init(&jobs->stopped, NULL);
    for (size_t i = 0; i < jobs->count; i++) {
        jobs->workers[i] = (struct worker){.jobs = jobs, .job = &table[i]};
        if (pthread_create(&jobs->workers[i].thread, NULL, work, &jobs->workers[i]) != 0)
            abort(); /* out of memory */
    }
    return jobs;
}

void jobs_stop(struct jobs *jobs)
{
    pthread_mutex_lock(&jobs->lock);
    jobs->stopping = true;
    pthread_cond_broadcast(&jobs->stopped);
    for (size_t i = 0; i < jobs->count; i++) {
        char ignored[256];
        if (jobs->workers[i].cancel)
            PQcancel(jobs->workers[i].cancel, ignored, sizeof ignored);
    }
    pthread_mutex_unlock(&jobs->lock);
    for (size_t i = 0; i < jobs->count; i++)
        pthread_join(jobs->workers[i].thread, NULL);
    free(jobs);
}

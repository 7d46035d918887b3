#include "server/jobs.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/fleet/alert_jobs.h"
#include "server/fleet/order_delivery.h"
#include "server/fleet/rollout_stages.h"
#include "server/metrics.h"
#include "server/store/locks.h"
#include "server/store/pack_days.h"
#include "server/store/retention.h"
#include "server/training/training_job.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

static bool apply_retention(struct server *server, struct db *db, struct error *err)
{
    return retention_drop_reports(db, server->config.reports_days, err) &&
           retention_delete_events(db, server->config.events_days, err);
}

static bool fold_pack_tallies(struct server *server, struct db *db, struct error *err)
{
    (void)server;
    return pack_tallies_fold(db, err);
}

static const struct job {
    const char *name;
    bool (*run)(struct server *server, struct db *db, struct error *err);
    int period_s;
    bool reads_fleet; /* all of it, so in a very large one it rests for longer */
} job_table[] = {
    {"retention", apply_retention, .period_s = 600},
    {"alerts", settle_alerts, .period_s = 1},
    {"fleet watch", watch_fleet, .period_s = 3, .reads_fleet = true},
    {"orders", deliver_orders, .period_s = 1},
    {"releases", run_rollouts, .period_s = 1},
    {"pack days", fold_pack_tallies, .period_s = 1},
    {"trainings", run_trainings, .period_s = 1},
};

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
    struct worker workers[COUNT_OF(job_table)];
};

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

struct jobs *jobs_start(struct server *server)
{
    struct jobs *jobs = memory_new(1, sizeof *jobs);
    jobs->server = server;
    pthread_mutex_init(&jobs->lock, NULL);
    pthread_cond_init(&jobs->stopped, NULL);
    for (size_t i = 0; i < COUNT_OF(job_table); i++) {
        jobs->workers[i] = (struct worker){.jobs = jobs, .job = &job_table[i]};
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
    for (size_t i = 0; i < COUNT_OF(job_table); i++) {
        char ignored[256];
        if (jobs->workers[i].cancel)
            PQcancel(jobs->workers[i].cancel, ignored, sizeof ignored);
    }
    pthread_mutex_unlock(&jobs->lock);
    for (size_t i = 0; i < COUNT_OF(job_table); i++)
        pthread_join(jobs->workers[i].thread, NULL);
    free(jobs);
}

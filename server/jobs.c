#include "server/jobs.h"

#include "server/alerts/alert_jobs.h"
#include "server/estimation/estimation.h"
#include "server/history/retention.h"
#include "server/imports/import_job.h"
#include "server/orders/order_delivery.h"
#include "server/packs/tallying.h"
#include "server/rollouts/rollout_stages.h"
#include "server/training/training_job.h"

const struct job job_table[] = {
    {"retention", apply_retention, .period_s = 600},
    {"alerts", run_alert_timers, .period_s = 1},
    {"fleet watch", watch_fleet, .period_s = 3, .reads_fleet = true},
    {"orders", deliver_orders, .period_s = 1},
    {"releases", run_rollouts, .period_s = 1},
    {PACK_DAYS_JOB, fold_pack_tallies, .period_s = 1},
    {"estimation", estimate_boxes, .period_s = 1},
    {"checkpoints", expire_checkpoints, .period_s = 3600},
    {"trainings", run_trainings, .period_s = 1},
    {"imports", run_imports, .period_s = 1},
    {0},
};

#include "server/rollouts/rollout_stages.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "server/db/locks.h"
#include "server/keys/signing_key.h"
#include "server/rollouts/release_delivery.h"
#include "server/rollouts/rollout_control.h"
#include "server/rollouts/rollout_vehicles.h"

#include <math.h>

/* On one and the same model, vehicles' errors differ by a factor of about e from pack to pack and ride to ride. So the
 * medians of small groups get two standard errors of leeway. Each vehicle's own trial has no need of that. */
static bool has_larger_error(const struct rollout_plan *plan, const struct stage_tally *tally)
{
    if (tally->error_count == 0 || tally->old_error_count == 0)
        return false;
    float leeway = expf(2 * sqrtf(1 / (float)tally->error_count + 1 / (float)tally->old_error_count));
    return trial_is_worse(&plan->trial, tally->error_mv, leeway * tally->old_error_mv);
}

static bool has_failed(const struct rollout_plan *plan, const struct stage_tally *tally, struct error *reason)
{
    if (100.0 * tally->failed > plan->stage.failed_pct * (double)tally->reached)
        error_write(reason, "%d of %d vehicles failed, such as %s", tally->failed, tally->reached,
                    tally->first_failure.message);
    else if (has_larger_error(plan, tally))
        error_write(reason, "vehicles err by %.1f mV a cell on the new model, against %.1f mV on the old",
                    tally->error_mv, tally->old_error_mv);
    else
        return false;
    return true;
}

static bool must_wait(const struct rollout_plan *plan, const struct stage_tally *tally, struct error *reason)
{
    int needed = (int)ceil(plan->stage.running_pct * (double)tally->sound / 100);
    bool was_ridden = tally->error_count > 0 || tally->ready > 0;
    bool may_be_ridden = tally->riding > 0 || !(tally->longest_running_s >= plan->trial.patience_s);
    if (tally->reached == 0)
        error_write(reason, "waiting for a vehicle to come online");
    else if (tally->proven < needed)
        error_write(reason, "waiting for %d of this stage's %d vehicles to have run the model for %g s; %d have",
                    needed, tally->sound, plan->stage.soak_s, tally->proven);
    else if (!was_ridden && may_be_ridden)
        error_write(reason, "waiting for a vehicle to be ridden on the model");
    else
        return false;
    return true;
}

/* Passes at most one stage. */
static bool judge_stage(struct db *db, struct rollout *rollout, int64_t online_since_ms, struct error *err)
{
    struct stage_tally tally;
    if (!rollout_vehicles_refresh(db, rollout, online_since_ms, err) ||
        !rollout_vehicles_tally(db, rollout, online_since_ms, &tally, err))
        return false;
    rollout->error_mv = tally.error_mv;
    rollout->old_error_mv = tally.old_error_mv;
    rollout->reason = (struct error){""};

    if (has_failed(&rollout->plan, &tally, &rollout->reason)) {
        log_warning("rollout %lld: rolled back at stage %d: %s", (long long)rollout->id, rollout->stage,
                    rollout->reason.message);
        return rollout_withdraw(db, rollout, ROLLOUT_ROLLED_BACK, err);
    }
    if (must_wait(&rollout->plan, &tally, &rollout->reason))
        return rollout_save(db, rollout, err);

    log_info("rollout %lld: passed stage %d of %d", (long long)rollout->id, rollout->stage, rollout->plan.stage_count);
    if (rollout->stage < rollout->plan.stage_count) {
        rollout->stage++;
        return rollout_save(db, rollout, err);
    }
    rollout->state = ROLLOUT_COMPLETED;
    return release_make_current(db, rollout->battery_type, rollout->release, err) && rollout_save(db, rollout, err);
}

/* In a small fleet a stage may add no vehicle, and so be passed at once. */
static bool judge(struct db *db, struct rollout *rollout, int64_t online_since_ms, struct error *err)
{
    for (int judged = 0; judged < rollout->stage;) {
        judged = rollout->stage;
        if (!judge_stage(db, rollout, online_since_ms, err))
            return false;
    }
    return true;
}

static bool judge_all(const struct server_config *config, struct db *db, struct error *err)
{
    if (!lock_for_transaction(db, ROLLOUTS_LOCK, err) || !rollouts_note_breaks(db, err))
        return false;
    AUTO_ROWS db_rows *rows = rollouts_list_due(db, err);
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        struct rollout rollout;
        rollout_from_row(rows, row, &rollout);
        if (!judge(db, &rollout, clock_utc_ms() - config->offline_after_s * MS_PER_SECOND, err))
            return error_prefix(err, "rollout %lld", (long long)rollout.id);
    }
    return rows != NULL;
}

static bool start_candidates(const struct server_config *config, struct db *db, struct error *err)
{
    static struct log_budget budget;
    AUTO_ROWS db_rows *rows = rollouts_list_candidates(db, err);
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        struct rollout rollout = {.plan = config->rollout_plan};
        STRING_COPY(rollout.model_id, db_text(rows, row, "id"));
        if (rollout_start(db, &rollout, err) != ROLLOUT_DONE)
            log_limited(&budget, "%s is not rolled out: %s", rollout.model_id, err->message);
    }
    return rows != NULL;
}

bool run_rollouts(struct server *server, struct db *db, struct error *err)
{
    const struct server_config *config = &server->config;
    /* A server that can neither reach vehicles nor sign for them leaves the judging to one that can. */
    if (!mqtt_connection(server->mqtt) || !signing_key_exists(config))
        return true;
    return (!config->automatic_rollouts || start_candidates(config, db, err)) && db_begin(db, err) &&
           db_end(db, judge_all(config, db, err), err) && deliver_releases(server, db, err);
}

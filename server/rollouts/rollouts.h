/* Rollouts and their releases. server/rollouts/rollout_control.h has the rules for changing them.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     wanted_releases  0008  a view of the release that each vehicle should have
 *     update_problems  0003  a view of the events that say why a vehicle gave a model up */
#pragma once

#include "server/db/db.h"
#include "server/db/paging.h"
#include "server/runtime/rollout_plan.h"

/* Whoever changes a rollout holds this for the transaction (locks.h), so that each step happens once. */
#define ROLLOUTS_LOCK "rollouts"

enum rollout_state {
    ROLLOUT_RUNNING,
    ROLLOUT_PAUSED,
    ROLLOUT_COMPLETED,
    ROLLOUT_ABORTED,
    ROLLOUT_ROLLED_BACK,
};

/* In the enum's order, then NULL. */
extern const char *const rollout_state_names[];

struct rollout {
    int64_t id;
    char battery_type[ID_SIZE];
    char model_id[ID_SIZE], from_model_id[ID_SIZE];
    struct rollout_plan plan;
    bool forced;
    char created_by[ID_SIZE]; /* empty for the automatic loop */
    int64_t created_ms, ended_ms;
    int64_t release; /* its counter */

    enum rollout_state state;
    int stage;           /* from 1 */
    struct error reason; /* what it waits for, or why it ended; may be empty */
    float error_mv, old_error_mv;
};

/* The current counts of the vehicles of its battery type. */
struct rollout_reach {
    int64_t vehicles;
    int64_t wanted;  /* that should run its model */
    int64_t running; /* whose latest report says that they do */
};

/* Also makes its release. Sets `id`. */
MUST_CHECK bool rollout_insert(struct db *db, struct rollout *rollout, struct error *err);

/* Writes the members from `state` on, and notes that the rollout was watched until now. */
MUST_CHECK bool rollout_save(struct db *db, const struct rollout *rollout, struct error *err);

/* Notes a break in watching, if there has been one, from which silences and time-outs then count. */
MUST_CHECK bool rollouts_note_breaks(struct db *db, struct error *err);

MUST_CHECK bool rollout_find(struct db *db, int64_t id, struct rollout *rollout, bool *found, struct error *err);

/* Those that are running and due to be judged. That reads every vehicle, so the larger the fleet the less often. */
db_rows *rollouts_list_due(struct db *db, struct error *err);
void rollout_from_row(const db_rows *rows, int row, struct rollout *rollout);

/* The type's running or paused rollout, or 0. */
MUST_CHECK bool rollout_find_open(struct db *db, const char *battery_type, int64_t *id, struct error *err);

/* Each member may be empty or 0. */
struct rollout_filter {
    int64_t id;
    char battery_type[ID_SIZE], model_id[ID_SIZE];
    char state[16];
};

/* The newest first. These rows also have the reach. */
db_rows *rollouts_list(struct db *db, const struct rollout_filter *filter, const struct paging *paging,
                       struct error *err);
struct rollout_reach rollout_reach_from_row(const db_rows *rows, int row);

/* For each type with no open rollout, the column "id" of its newest trained model, if that beat the type's current one
 * and has never been rolled out. */
db_rows *rollouts_list_candidates(struct db *db, struct error *err);

/* Makes a release of the rollout's, with a counter above all before it. */
MUST_CHECK bool release_insert(struct db *db, int64_t rollout_id, const char *model_id, bool restores, int64_t *counter,
                               struct error *err);

/* From now on every vehicle of the type is to have it, whenever it is enrolled or next heard from. */
MUST_CHECK bool release_make_current(struct db *db, const char *battery_type, int64_t counter, struct error *err);

/* All but the model's file. */
MUST_CHECK bool release_find(struct db *db, int64_t counter, struct release *release, struct error *err);

/* Starting, steering and ending rollouts. rollout_stages.h moves them on. */
#pragma once

#include "server/rollouts/rollouts.h"

enum rollout_result {
    ROLLOUT_DONE,
    ROLLOUT_UNKNOWN,  /* there is no such rollout */
    ROLLOUT_INVALID,  /* the error starts with the field at fault */
    ROLLOUT_CONFLICT, /* not in the current state */
    ROLLOUT_FAILED,   /* the database */
};

/* The caller fills in `model_id` and `plan`, and may fill in `battery_type`, `forced` and `created_by`. With no battery
 * type it is the one that the model was made for, or else the only one that suits. Sets `id`.
 * It is a transaction of its own. */
enum rollout_result rollout_start(struct db *db, struct rollout *rollout, struct error *err);

enum rollout_action {
    ROLLOUT_PAUSE, /* no vehicle is chosen or sent the model, and none is judged */
    ROLLOUT_RESUME,
    ROLLOUT_ABORT,     /* vehicles that run the model keep it, and no other switches to it */
    ROLLOUT_ROLL_BACK, /* every vehicle goes back, also after it was completed or aborted */
};

/* `who` is a token's name. Asking for the state that it is in already changes nothing. A transaction of its own. */
enum rollout_result rollout_steer(struct db *db, int64_t id, enum rollout_action action, const char *who,
                                  struct error *err);

/* Ends it as aborted or rolled back, with the `reason` that it holds. The caller has ROLLOUTS_LOCK. */
MUST_CHECK bool rollout_withdraw(struct db *db, struct rollout *rollout, enum rollout_state state, struct error *err);

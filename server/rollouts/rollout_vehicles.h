/* The vehicles that a rollout has chosen. Their states are worked out from their latest reports. */
#pragma once

#include "server/rollouts/rollouts.h"

/* "invited", "sent", "shadow", "ready" and "running"; the failures "refused", "reverted", "silent" and "late"; and
 * "offline" and "superseded", which do not count. Then NULL. */
extern const char *const member_state_names[];

/* Notes who has begun to run the model, passes over who has not answered, and chooses vehicles that were heard from
 * after `online_since_ms` until the stage has its share of those. */
MUST_CHECK bool rollout_vehicles_refresh(struct db *db, const struct rollout *rollout, int64_t online_since_ms,
                                         struct error *err);

struct stage_tally {
    /* Over all stages so far. */
    int reached, failed;
    struct error first_failure;       /* the vehicle, its state and its own words */
    float error_mv;                   /* the median of those that run the model; NAN until one has been ridden */
    float old_error_mv;               /* of the vehicles still on the old model, and of these before the rollout */
    int error_count, old_error_count; /* the vehicles behind each */
    int ready, riding;                /* that have been ridden with the model in shadow, and that are being */
    float longest_running_s;

    /* Of this stage's own. */
    int sound;  /* that have not failed */
    int proven; /* that have gone on reporting the model through the soak */
};

MUST_CHECK bool rollout_vehicles_tally(struct db *db, const struct rollout *rollout, int64_t online_since_ms,
                                       struct stage_tally *tally, struct error *err);

/* Gives them the release `counter` in place of the rollout's, and keeps their failures on record. */
MUST_CHECK bool rollout_vehicles_send_back(struct db *db, const struct rollout *rollout, int64_t counter,
                                           bool spare_running, struct error *err);

struct member_filter {
    int64_t rollout_id;
    char state[16]; /* empty for any */
};

/* Its pointers last as long as the rows. An empty string is not known. */
struct rollout_vehicle {
    const char *id, *state, *problem, *model_id, *wanted_model_id;
    int stage;
    float error_mv, error_before_mv;
    int64_t last_seen_ms;
};

db_rows *rollout_vehicles_list(struct db *db, const struct member_filter *filter, const struct paging *paging,
                               struct error *err);
struct rollout_vehicle rollout_vehicle_from_row(const db_rows *rows, int row);

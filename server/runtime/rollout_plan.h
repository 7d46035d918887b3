/* How a rollout proceeds. server.conf gives the usual plan, and a request may change any part of it, under the same
 * names. docs/models.md describes each. */
#pragma once

#include "common/base/setting.h"
#include "common/wire/release.h"

enum {
    PLAN_MAX_STAGES = 10,
    PLAN_MAX_SETTINGS = 16,
};

struct stage_terms {
    float answer_s;    /* a vehicle that has not answered its notice by then is offline, and is passed over */
    float silence_s;   /* one that was sent the model, and is then silent for this long, has failed */
    float timeout_s;   /* as has one that does not run it by then */
    float soak_s;      /* for which it must go on reporting that it runs the model */
    float running_pct; /* of a stage's vehicles, that must have done so */
    float failed_pct;  /* of all the vehicles so far, that may fail */
};

struct rollout_plan {
    int stage_count;
    float stages_pct[PLAN_MAX_STAGES]; /* rising to 100 */
    struct stage_terms stage;
    struct trial_terms trial;
};

extern const struct rollout_plan production_plan;

/* Changes what `object` names, and ignores its other members. */
MUST_CHECK bool rollout_plan_read(const json_object *object, struct rollout_plan *plan, struct error *err);
void rollout_plan_write(const struct rollout_plan *plan, json_object *object);

/* The plan's keys in server.conf. */
struct plan_settings {
    char names[PLAN_MAX_SETTINGS][32];
    struct setting rows[PLAN_MAX_SETTINGS + 1];
};

void rollout_plan_describe(struct rollout_plan *plan, struct plan_settings *settings);

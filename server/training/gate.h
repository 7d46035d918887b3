/* Sets a candidate model against the incumbent, with the vehicles' own gauge, on rides that the first has not seen.
 *
 * The reference is the charge counted from a full pack, which owes nothing to any model. A gauge that also started at
 * full would mostly count too, so it is started blind, under load, at several depths of each discharge. */
#pragma once

#include "common/monitor/gauge.h"
#include "server/training/gate_health.h"
#include "server/training/stretch.h"

#define GATE_MIN_DEPTH 0.25f /* of the rating, for a discharge to be of use */

struct gate_result {
    bool passed;                                     /* see gate_passes */
    float errors_pct[METHOD_COUNT][CONTENDER_COUNT]; /* mean absolute, of the rated capacity */
    size_t discharges;                               /* that were scored */
    size_t doubted;                                  /* left out, as both models dispute their count */
    struct health_trial health;
};

/* How far below full the reference goes, as a share of the rating. 0 if the stretch does not start full. */
float gate_deepest(const struct stretch *stretch, const struct cell_rating *rating);

/* Whether the candidate is clearly better at charge or at health, and not clearly worse at the other. */
bool gate_passes(const float charge_pct[CONTENDER_COUNT], const float health_pct[CONTENDER_COUNT]);

/* `held_out` is anchored. Fails if no discharge in it can be scored. */
MUST_CHECK bool gate_run(const struct dataset *held_out, const struct cell_model *const models[CONTENDER_COUNT],
                         struct gate_result *result, struct error *err);

/* How each bank differs from the pack's average cell, learned from the differences in their voltages.
 *
 * A bank that is out of balance keeps its distance from the others. One that has lost capacity starts level with them
 * and falls behind, and one of high resistance sags under load. Telling these apart lets the gauge foresee, from the
 * first part of a ride, which bank will end it and when. */
#pragma once

#include "common/battery/ecm.h"

enum {
    BANK_LEAD,       /* its position when the average cell's is 0 */
    BANK_PACE,       /* the share by which it empties faster */
    BANK_RESISTANCE, /* its resistance ratio less the average cell's */
    BANK_STATE_COUNT,
};

struct banks {
    float mean[BANKS_MAX][BANK_STATE_COUNT];
    float covariance[BANKS_MAX][BANK_STATE_COUNT][BANK_STATE_COUNT];
};

extern const struct field banks_fields[];

void banks_init(struct banks *banks);

/* What the average cell went through in one step. */
struct banks_step {
    const struct ecm *ecm;
    struct ecm_load load;
    float position;
    float moved; /* the size of the change in position */
    float dt_s;
    float scale; /* see voltage_scale */
};

/* Voltages that are NAN are skipped. */
void banks_learn(struct banks *banks, const float *bank_v, int count, const struct banks_step *step);

/* A bank's position when the average cell is at `position`. */
float bank_position(const struct banks *banks, int bank, float position);

/* The average cell's position when the first bank is full. */
float banks_first_full(const struct banks *banks, int count);

/* And when the first reaches an end, which moves by `end_per_ratio` with a bank's resistance ratio. */
float banks_first_to_reach(const struct banks *banks, int count, float end, float end_per_ratio);

/* What is known of a cell's capacity, and how well. docs/health.md explains the design.
 *
 * There are two lines of evidence, which are kept apart and weighed only for the answer, so that neither is counted
 * twice. The pack's own history starts from a guess, follows how its curve shrinks, and is put right by each discharge
 * to empty. The model's curve gives the capacity outright, but with an error that does not average out. */
#pragma once

#include "common/battery/curve_match.h"

struct capacity_evidence {
    float young_share;         /* the odds of the guess that the pack was first seen young; 0 once it is measured */
    struct log_capacity young; /* at the reference discharge, on that guess */
    struct log_capacity base;  /* and otherwise */
    struct log_capacity wear;  /* the change since the reference discharge */
    float unchecked_wear;      /* the change from the last measurement to the reference discharge */
    struct log_capacity by_model;
    float top_sigma; /* for a charger that may stop short of full, as of the last measurement */
};

void capacity_evidence_init(struct capacity_evidence *evidence, float new_capacity);

/* For a capacity that was worked out elsewhere, and is no better than a guess. */
void capacity_evidence_assume(struct capacity_evidence *evidence, float capacity);

/* Lets the cell wear by an unknown amount, over this much discharge and time. */
void capacity_evidence_age(struct capacity_evidence *evidence, float depth, float span_s);

/* Takes in a discharge, whole or so far. True if it is to be the reference from now on. */
bool capacity_evidence_add(struct capacity_evidence *evidence, const struct discharge *discharge,
                           const struct discharge *reference, const struct discharge_input *input);

/* Goes on without the reference discharge. */
void capacity_evidence_rebase(struct capacity_evidence *evidence);

struct log_capacity capacity_conclude(const struct capacity_evidence *evidence);

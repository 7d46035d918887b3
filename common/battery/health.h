/* A cell's health, for every method: its capacity with an honest band, and its resistance. See docs/health.md. */
#pragma once

#include "common/battery/capacity.h"

struct health {
    float capacity;         /* that the charge is a share of: the method's own, if it has one */
    float resistance_ratio; /* to the model's */
    float best_capacity;    /* in a standard test, in rated capacities, by all the evidence */
    float best_sigma;       /* one standard deviation of that */

    struct capacity_evidence evidence; /* up to the discharge that is being recorded */
    struct discharge_recorder recorder;
    struct discharge reference;
    float unaged_s;                        /* since `evidence` was brought up to date */
    float concluded_depth;                 /* of the discharge, when `best_capacity` was worked out */
    float settled_capacity, settled_sigma; /* `best_capacity` and `best_sigma` when the discharge began */
    float model_mark;                      /* tells when the model has been changed */
};

extern const struct field health_fields[];

void health_init(struct health *health, const struct cell_model *model, const struct cell_rating *cell);

/* For a saved state that has a capacity and no evidence for it. */
void health_assume(struct health *health, float capacity);

/* Before the method's step. Sets the sample's bounds on the capacity. */
void health_step(struct health *health, const struct cell_model *model, const struct cell_rating *cell,
                 struct cell_sample *sample, const struct load_history *history);

/* After the method's step: takes its own figures where it gives them. */
void health_follow_method(struct health *health, const struct cell_estimate *estimate);

/* What a new cell is likely to give in a standard test, in rated capacities. */
float health_new_capacity(const struct cell_model *model, bool borrowed_model);

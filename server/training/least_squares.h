/* Weighted linear least squares by the normal equations, so that memory does not grow with the rows. */
#pragma once

#include "common/base/language.h"

#include <stdbool.h>
#include <stddef.h>

struct least_squares {
    int size;
    double *matrix; /* size by size; the upper triangle, by rows */
    double *vector;
    double target_squares, weight; /* sums over the rows */
};

/* `factor` times the unknown at `index`. */
struct term {
    int index;
    double factor;
};

#define AUTO_LEAST_SQUARES SCOPED(least_squares_free)

struct least_squares least_squares_new(int size);
void least_squares_free(struct least_squares *problem);

/* One row: the terms should add up to `target`. */
void least_squares_add(struct least_squares *problem, const struct term *terms, int count, double target,
                       double weight);

/* `count` rows of weight 1, each with a factor for every unknown. */
void least_squares_add_dense(struct least_squares *problem, const double *rows, const double *targets, int count);

/* Writes the two terms of `factor` times a table, of `count` unknowns from `first`, read at a fractional index. */
void table_terms(struct term terms[2], int first, int count, double place, double factor);

/* Rows that ask neighbours among `count` unknowns from `first` to stand in a ratio, or to lie on a line. */
void least_squares_taper(struct least_squares *problem, int first, int count, double ratio, double weight);
void least_squares_straighten(struct least_squares *problem, int first, int count, double weight);

/* The mean weight that the rows so far give to `count` unknowns from `first`: the scale for a prior on them. */
double least_squares_evidence(const struct least_squares *problem, int first, int count);

/* `damping` is added to the diagonal. False if the rows do not settle every unknown. */
MUST_CHECK bool least_squares_solve(const struct least_squares *problem, double damping, double *solution);

/* The weighted mean of the squared misses, for a solution made with no damping. */
double least_squares_variance(const struct least_squares *problem, const double *solution);

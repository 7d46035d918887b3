/* Seeded, repeatable random numbers for simulation, fitting and tests. Secrets come from libsodium instead. */
#pragma once

#include <stdint.h>

/* Any value is a good seed: `struct random random = {42};`. */
struct random {
    uint64_t state;
};

uint64_t random_next(struct random *random);

/* From 0 to `count` - 1. */
int random_below(struct random *random, int count);

double random_between(struct random *random, double low, double high);

/* Mean 0, standard deviation 1. */
double random_normal(struct random *random);

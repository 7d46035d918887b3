/* A fuzzy neural network of two inputs: triangular sets, a rule for each pair of sets, product inference, and one
 * weight for each rule's consequent. The weights are the caller's, so that a CMAC can hold them. */
#pragma once

enum {
    FUZZY_LOAD_SETS = 5,
    FUZZY_CHARGE_SETS = 9,
    FUZZY_RULES = FUZZY_LOAD_SETS * FUZZY_CHARGE_SETS,
    FUZZY_FIRED = 4, /* each input is in two sets at most */
};

/* The peaks of the sets, rising. Each set falls to zero at its neighbours' peaks; the outer ones stay at one. */
struct fuzzy_sets {
    float load[FUZZY_LOAD_SETS];
    float charge[FUZZY_CHARGE_SETS];
};

struct fuzzy_firing {
    int rule[FUZZY_FIRED];
    float strength[FUZZY_FIRED]; /* they add up to 1 */
};

struct fuzzy_firing fuzzy_fire(const struct fuzzy_sets *sets, float load, float charge);

float fuzzy_output(const struct fuzzy_firing *firing, const float weights[FUZZY_RULES]);

/* One step down the gradient: `push` is the learning rate times minus the error's derivative by the output. */
void fuzzy_learn(const struct fuzzy_firing *firing, float push, float weights[FUZZY_RULES]);

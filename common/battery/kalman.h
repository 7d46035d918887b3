/* The steps of a Kalman filter that takes one measurement at a time, over arrays that the caller keeps. */
#pragma once

enum {
    KALMAN_MAX_STATES = 14
};

struct kalman {
    int size;
    float *mean;
    float *covariance; /* size by size */
};

/* A weighted sum of the states, and how it varies with each of them. */
struct kalman_sum {
    float variance;
    float covariance[KALMAN_MAX_STATES];
};

float kalman_sigma(struct kalman filter, int state);

/* Forgets all that was known of one state. */
void kalman_reset(struct kalman filter, int state, float mean, float sigma);

/* Adds a random step to a state, but leaves it no less certain than `max_sigma`. */
void kalman_wander(struct kalman filter, int state, float variance, float max_sigma);

/* Adds one random step to several states at once. `sigmas` has its size and sign in each. */
void kalman_wander_together(struct kalman filter, const float *sigmas);

/* Lets a state fade for so many time constants towards zero, about which it varies by `sigma`. */
void kalman_fade(struct kalman filter, int state, float time_constants, float sigma);

struct kalman_sum kalman_sum(struct kalman filter, const float *weights);

/* Adds `step` to a state, where the step changes with the other states by `slopes`. */
void kalman_advance(struct kalman filter, int state, float step, const float *slopes);

/* Takes in that `sum`, measured with a noise of this variance, came out `miss` above what was expected. */
void kalman_correct(struct kalman filter, const struct kalman_sum *sum, float miss, float noise_variance);

/* The same, for a measurement of one state. */
void kalman_observe(struct kalman filter, int state, float value, float noise_variance);

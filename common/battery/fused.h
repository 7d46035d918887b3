/* The default method: an extended Kalman filter on the model of ecm.h, which learns the cell's capacity and
 * resistance and the sensor's offset as it goes. docs/fused.md explains the design. */
#pragma once

#include "common/battery/ecm.h"

enum fused_state {
    FUSED_POSITION,
    FUSED_LOG_SPAN, /* against the model's span, as the current sensor measures it */
    FUSED_OFFSET,   /* of the current sensor, as a rate */
    FUSED_RESISTANCE_RATIO,

    /* Volts by which this cell's curve lies above the model's: everywhere, in the middle, and in the upper half against
     * the lower. They are the same at every cycle, so they never average out, and partial cycles take them for wear. */
    FUSED_CURVE_LEVEL,
    FUSED_CURVE_ARCH,
    FUSED_CURVE_WAVE,

    /* The model's errors last for minutes or hours. Taken for noise, they would drag the charge off. */
    FUSED_LASTING_ERROR,   /* in volts */
    FUSED_PASSING_ERROR,   /* in units of its usual size */
    FUSED_FAST_LOSS_ERROR, /* this and the next are shares of the loss */
    FUSED_SLOW_LOSS_ERROR,

    /* Volts left by a load that was not seen, for each lag from LAG_HALF_MINUTE on. */
    FUSED_UNSEEN_LOAD,
    FUSED_STATE_COUNT = FUSED_UNSEEN_LOAD + LAG_COUNT - LAG_HALF_MINUTE,
};

/* The first seconds after a start at an unknown charge, in which the fast lags fill and the filter waits. */
struct fused_search {
    float left_s;
    float mean_rate, max_rate; /* so far */
    float weight;              /* of the looked-up positions so far */
};

struct fused {
    float mean[FUSED_STATE_COUNT];
    float covariance[FUSED_STATE_COUNT][FUSED_STATE_COUNT];
    struct load_history history;
    struct fused_search search;
    float activity;         /* the size of the rate, over a minute or two */
    float misfit_v;         /* the root mean square of the misses that do not last, while in use */
    float lasting_sigma_v;  /* as of the last step */
    float quiet_s;          /* for how long the sensor has read no more than an offset could explain */
    float doubt_s;          /* for how long the voltage has been too far off to be this cell's */
    float model_span;       /* which FUSED_LOG_SPAN is against */
    float model_middle_v;   /* tells when the model has been changed */
    float borrowed_error_v; /* how far the curve of another make of cell may lie from this one's, or 0 */
};

extern const struct method fused_method;

/* What a reading's current says of the time since the reading before. Read every few seconds or less often, it is
 * either the mean over that time or one instant of a load that changed in between. A count of instants wanders, so it
 * deserves less trust than a count of means.
 *
 * Which of the two a source gives is inferred. The voltage is an instant, and follows the current of that instant: it
 * follows a mean current only loosely. */
#pragma once

#include "common/battery/cell.h"

enum current_sampling {
    SAMPLING_INFERRED,
    SAMPLING_MEAN,
    SAMPLING_INSTANT,
    SAMPLING_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const current_sampling_names[SAMPLING_COUNT + 1];

#define CURRENT_SAMPLING_HELP "whether a log's current is the mean since the row before (default: inferred)"

/* Starts zeroed. Rates are as in cell.h. */
struct sampling {
    float last_rate, last_v; /* 0 V before the first reading */
    float last_change;
    float rate_variance;                           /* of the instants about their trend, over the last few readings */
    float steps;                                   /* how many changes of load the next three rest on */
    float rate_squares, voltage_squares, products; /* of the changes from one reading to the next */
};

/* `voltage_v` may be NAN. `dt_s` is 0 after a gap. */
struct interval_load sampling_step(struct sampling *sampling, enum current_sampling given, float rate, float voltage_v,
                                   float dt_s);

/* SAMPLING_MEAN or SAMPLING_INSTANT. Until the readings show otherwise it is the second, which trusts less. */
enum current_sampling sampling_inferred(const struct sampling *sampling);

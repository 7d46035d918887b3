/* The extractor of operating features and the classifier of the situation, after "energy management of a wheeled
 * robot" (WSEAS 2007). They summarise the last minute or so of load and, where it is known, of speed. */
#pragma once

#include "common/battery/field.h"
#include "common/battery/situation.h"

/* Starts zeroed. Rates are as in cell.h. */
struct operating_features {
    struct usage usage;
    float age_s;       /* how much history there is, up to the longest window */
    float recent_rate; /* mean over seconds */
    float mean_rate;   /* mean over a minute */
    float slow_rate;   /* mean over several minutes */
    float rate_spread; /* standard deviation about `mean_rate` */
    float stop_share;  /* of the last minute */
    float speed_kmh;   /* mean over a minute; 0 where speed is not known */
    float cruise_rate; /* what it usually draws while moving, over a quarter of an hour */
    float cruise_kmh;  /* and its speed then */
    float moving_s;    /* how much history those two have */
};

extern const struct field operating_feature_fields[]; /* those that are worth keeping for days */

/* `speed_kmh` may be NAN. */
void features_step(struct operating_features *features, struct usage usage, float rate, float speed_kmh, float dt_s);

enum situation features_situation(const struct operating_features *features);

/* The extractor of operating features and the classifier of the situation, after "energy management of a wheeled
 * robot" (WSEAS 2007). They summarise the last minute or so of load and, where it is known, of speed. */
#pragma once

#include "common/battery/field.h"
#include "common/battery/situation.h"

#define IDLE_RATE 0.03f /* lights, electronics and a sensor's offset stay under this */

/* Starts zeroed. Rates are as in cell.h. */
struct operating_features {
    float age_s;       /* how much history there is, up to the longest window */
    float recent_rate; /* mean over seconds */
    float mean_rate;   /* mean over a minute */
    float slow_rate;   /* mean over several minutes */
    float rate_spread; /* standard deviation about `mean_rate` */
    float stop_share;  /* of the last minute */
    float idle_s;      /* since the vehicle last moved or drew current */
    float charging_s;  /* for how long current has flowed in while it stood */
    float speed_kmh;   /* mean over a minute; 0 where speed is not known */
    float cruise_rate; /* what it usually draws while moving, over a quarter of an hour */
    float cruise_kmh;  /* and its speed then */
    float moving_s;    /* how much history those two have */
};

extern const struct field operating_feature_fields[];

/* `speed_kmh` may be NAN. */
void features_step(struct operating_features *features, float rate, float speed_kmh, float dt_s);

enum situation features_situation(const struct operating_features *features);

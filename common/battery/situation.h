/* What the vehicle is doing. */
#pragma once

#include <stdbool.h>

#define IDLE_RATE 0.03f /* as a C-rate: lights, electronics and a sensor's offset stay under this */

enum activity {
    ACTIVITY_PARKED,
    ACTIVITY_CHARGING,
    ACTIVITY_IN_USE,
    ACTIVITY_COUNT,
};

/* What common/monitor/activity.h finds in one reading. */
struct usage {
    enum activity activity;
    bool stopped;          /* just now, as at a red light */
    bool current_flows_in; /* while it is not known to move */
    float charging_s;      /* for how long that has been so */
};

/* The activity, with use divided by the kind of riding. The numbers go on the wire. */
enum situation {
    SITUATION_UNKNOWN,
    SITUATION_PARKED,
    SITUATION_CHARGING,
    SITUATION_CONGESTED,
    SITUATION_FREE_FLOWING,
    SITUATION_CLIMBING,
    SITUATION_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const situation_names[SITUATION_COUNT + 1];

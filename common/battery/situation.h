/* What the vehicle is doing. The numbers go on the wire. */
#pragma once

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

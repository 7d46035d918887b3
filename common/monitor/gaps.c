#include "common/monitor/gaps.h"

#include <math.h>

#define MIN_GAP_S 120.0f
#define MIN_GAP_PACES 4.0f
#define REPEAT_TOLERANCE 0.25f

struct gap_detector gap_detector_unknown(void)
{
    return (struct gap_detector){.pace_s = MAX_INTERVAL_S};
}

bool gap_detector_step(struct gap_detector *detector, float interval_s)
{
    bool repeats = fabsf(interval_s - detector->last_s) <= REPEAT_TOLERANCE * detector->last_s;
    bool breaks_pace = interval_s > MIN_GAP_S && interval_s > MIN_GAP_PACES * detector->pace_s && !repeats;
    bool is_gap = interval_s > MAX_INTERVAL_S || breaks_pace;
    detector->last_s = interval_s;
    if (!is_gap)
        detector->pace_s = interval_s;
    return is_gap;
}

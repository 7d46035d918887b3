/* The one rule for gaps in a series of readings. A reading's current stands for the time since the reading before,
 * unless that time is a gap, in which the pack may have rested, been ridden or been charged. */
#pragma once

#include <stdbool.h>

#define MAX_INTERVAL_S 1800.0f /* no logger is this slow */

/* Zeroed, it expects a dense series. */
struct gap_detector {
    float pace_s; /* the last interval between readings that was no gap */
    float last_s; /* the last interval */
};

/* For a series that is taken up in the middle, with its pace unknown: only the longest intervals are then gaps. */
struct gap_detector gap_detector_unknown(void);

/* Whether the next interval is a gap: over 30 minutes, or over 2 minutes and 4 times the pace. One that about repeats
 * the last is the series' new pace. */
bool gap_detector_step(struct gap_detector *detector, float interval_s);

/* When a report's samples were really taken, whatever the vehicle's clock said. */
#pragma once

#include "common/base/clock.h"
#include "common/wire/report.h"

/* A clock within this of the truth is left alone: a delay on the way looks just the same. */
#define CLOCK_TOLERANCE_MS (3 * MS_PER_MINUTE)

/* A stamp older than this, and than retention, is taken for a wrong clock rather than for old data. */
enum {
    PLAUSIBLE_DAYS = 366
};

/* The times that a sample could honestly have. */
struct time_bounds {
    int64_t arrival_ms;
    int64_t oldest_ms;
};

/* The time of the first sample by the report's own evidence: its age on the monotonic clock, or failing that a stamp
 * that is plausible. False if it has neither. */
MUST_CHECK bool time_from_report(const struct time_bounds *bounds, const struct report *report, int64_t *time_ms);

/* By the UTC at which its monotonic clock read zero. False if that gives nothing plausible. */
MUST_CHECK bool time_from_boot(const struct time_bounds *bounds, const struct report *report, int64_t zero_ms,
                               int64_t *time_ms);

/* The last resort: as though its last sample were taken on arrival. */
int64_t time_from_arrival(const struct time_bounds *bounds, const struct report *report);

#include "server/ingest/clock_correction.h"

#include "server/ingest/reports.h"

#include <stdlib.h>

static bool is_plausible(const struct time_bounds *bounds, const struct report *report, int64_t time_ms)
{
    return time_ms >= bounds->oldest_ms && time_ms + report_span_ms(report) <= bounds->arrival_ms + CLOCK_TOLERANCE_MS;
}

bool time_from_report(const struct time_bounds *bounds, const struct report *report, int64_t *time_ms)
{
    int64_t stamped_ms = report->samples[0].time_ms;
    int64_t measured_ms = bounds->arrival_ms - (report->sent_monotonic_ms - report->monotonic_ms);
    bool clocks_agree = llabs(stamped_ms - measured_ms) <= CLOCK_TOLERANCE_MS;
    bool is_truly_old = clocks_agree && stamped_ms < bounds->oldest_ms;
    if (report->has_sent_monotonic && (is_truly_old || is_plausible(bounds, report, measured_ms))) {
        *time_ms = clocks_agree ? stamped_ms : measured_ms;
        return true;
    }
    *time_ms = stamped_ms;
    return is_plausible(bounds, report, stamped_ms);
}

bool time_from_boot(const struct time_bounds *bounds, const struct report *report, int64_t zero_ms, int64_t *time_ms)
{
    *time_ms = zero_ms + report->monotonic_ms;
    return is_plausible(bounds, report, *time_ms);
}

int64_t time_from_arrival(const struct time_bounds *bounds, const struct report *report)
{
    return bounds->arrival_ms - report_span_ms(report);
}

/* Judges a report's last sample by the monitor's rules, with the operator's thresholds in place of the type's. */
#pragma once

#include "common/monitor/protection.h"
#include "common/wire/report.h"
#include "server/settings/settings.h"

struct verdicts {
    uint64_t judged; /* the conditions (conditions.h) that the server decides, not the vehicle */
    struct event_list changes;
};

/* A reading that is missing changes nothing. */
void thresholds_judge(const struct settings *settings, const struct battery_type *type, const struct report *report,
                      uint64_t active, struct verdicts *verdicts);

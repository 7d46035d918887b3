/* The conditions that the server reads from a report's last sample, one table row for each. */
#pragma once

#include "common/wire/report.h"
#include "server/settings/settings.h"

enum {
    THRESHOLDS_MAX = 12
};

struct verdicts {
    uint64_t judged; /* the conditions (conditions.h) on which the server's word counts, and not the vehicle's */
    int change_count;
    struct event changes[THRESHOLDS_MAX];
};

/* A reading that is missing changes nothing. */
void thresholds_judge(const struct settings *settings, const struct battery_type *type, const struct report *report,
                      uint64_t standing, struct verdicts *verdicts);

/* When a pack should be retired: the one verdict that the API, the CSV and the dashboard give. No I/O.
 * docs/packs.md has the method, and how often its interval holds on measured cells. */
#pragma once

enum {
    TREND_MAX_DAYS = 730
};

/* The last health of each day that has one, oldest first. Days count from 1970. */
struct health_history {
    int count;
    float day[TREND_MAX_DAYS], soh_pct[TREND_MAX_DAYS], sigma_pct[TREND_MAX_DAYS];
};

enum retirement_verdict {
    RETIREMENT_NO_HEALTH,
    RETIREMENT_UNVERIFIED, /* these two are the status of the latest health */
    RETIREMENT_LEARNING,
    RETIREMENT_UNDATED, /* no fade shows yet beyond the gauge's error */
    RETIREMENT_DATED,
    RETIREMENT_NEAR, /* no date, but it may have reached the threshold */
    RETIREMENT_DUE,
};

struct retirement {
    enum retirement_verdict verdict;
    double pct_per_day;                   /* the trend, however uncertain; NAN if there is none */
    double day, earliest_day, latest_day; /* NAN unless it is RETIREMENT_DATED, and never before today */
};

struct retirement retirement_judge(const struct health_history *history, double threshold_pct, double today);

/* NULL for RETIREMENT_NO_HEALTH. */
const char *retirement_verdict_name(enum retirement_verdict verdict);

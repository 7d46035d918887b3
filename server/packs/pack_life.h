/* The sums behind a pack's record: what one report adds to it. No I/O. */
#pragma once

#include "common/wire/report.h"

#define PACK_HOT_C 45.0f
#define PACK_COLD_C 0.0f

struct pack_tally {
    double discharged_ah, charged_ah, discharged_wh, charged_wh;
    double distance_km;
    double hot_s, cold_s, charged_hot_s, charged_cold_s;
    double rested_s, rested_fall_pct;
    int deep_discharges;
    float lowest_bank_v, weakest_gap_v; /* NAN, like the bank's NO_BANK, unless several banks were under load */
    int weakest_bank;
};

struct pack_tally pack_tally_of(const struct report *report);

/* Leaves what a report has added since it was shorter. */
void pack_tally_subtract(struct pack_tally *tally, const struct pack_tally *earlier);

/* Over a report, a day, or a life. */
struct pack_use {
    struct pack_tally sums;
    float soh_pct, soh_sigma_pct, resistance_ohm; /* the last reported; the sigma is that of this health */
};

/* Consecutive reports of one pack. */
struct usage_interval {
    int64_t first_ms, last_ms;
    struct pack_use use;
};

struct usage_interval usage_interval_of(const struct report *report);
void usage_interval_extend(struct usage_interval *interval, const struct usage_interval *later);

/* What the sensors say at one moment. A value that is not known is NAN, never zero. */
#pragma once

#include "common/battery/battery_type.h"

struct pack_reading {
    float current_a; /* positive on discharge; the mean since the last reading, or an instant: see sampling.h */
    float voltage_v;
    float speed_kmh;
    float bank_v[BANKS_MAX];
    float bank_temp_c[BANKS_MAX];
};

/* The lowest, highest and mean of the values that are known: all NAN if there are none, and the places then -1. */
struct spread {
    float min, max, mean;
    int min_at, max_at;
    int known;
};

/* Makes every value unknown. */
void pack_reading_clear(struct pack_reading *reading);

struct spread spread_of(const float *values, int count);

/* Of 1 to BANKS_MAX values, all known. */
float median_of(const float *values, int count);

#include "common/battery/reading.h"

#include <math.h>

void pack_reading_clear(struct pack_reading *reading)
{
    reading->current_a = reading->voltage_v = reading->speed_kmh = NAN;
    for (int bank = 0; bank < BANKS_MAX; bank++)
        reading->bank_v[bank] = reading->bank_temp_c[bank] = NAN;
}

struct spread spread_of(const float *values, int count)
{
    struct spread spread = {NAN, NAN, NAN, -1, -1, 0};
    float sum = 0;
    for (int i = 0; i < count; i++) {
        if (!isfinite(values[i]))
            continue;
        if (spread.known == 0 || values[i] < spread.min) {
            spread.min = values[i];
            spread.min_at = i;
        }
        if (spread.known == 0 || values[i] > spread.max) {
            spread.max = values[i];
            spread.max_at = i;
        }
        sum += values[i];
        spread.known++;
    }
    if (spread.known > 0)
        spread.mean = sum / (float)spread.known;
    return spread;
}

float median_of(const float *values, int count)
{
    float sorted[BANKS_MAX] = {0};
    for (int i = 0; i < count; i++) {
        int at = i;
        for (; at > 0 && sorted[at - 1] > values[i]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = values[i];
    }
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

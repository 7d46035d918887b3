#include "server/packs/open_interval.h"

#include <endian.h>
#include <math.h>
#include <string.h>

static void swap_order(struct open_interval *packed)
{
    for (int i = 0; i < OPEN_INTERVAL_NUMBERS; i++)
        packed->numbers[i] = htobe64(packed->numbers[i]);
}

struct open_interval open_interval_pack(const struct usage_interval *interval)
{
    const struct pack_tally *sums = &interval->use.sums;
    const double numbers[OPEN_INTERVAL_NUMBERS] = {
        (double)interval->first_ms,
        (double)interval->last_ms,
        sums->discharged_ah,
        sums->charged_ah,
        sums->discharged_wh,
        sums->charged_wh,
        sums->distance_km,
        sums->hot_s,
        sums->cold_s,
        sums->charged_hot_s,
        sums->charged_cold_s,
        sums->rested_s,
        sums->rested_fall_pct,
        sums->deep_discharges,
        interval->use.soh_pct,
        interval->use.resistance_ohm,
        sums->lowest_bank_v,
        sums->weakest_bank + 1,
        sums->weakest_gap_v,
        interval->use.soh_sigma_pct,
    };
    struct open_interval packed;
    memcpy(&packed, numbers, sizeof packed);
    swap_order(&packed);
    return packed;
}

bool open_interval_unpack(const void *bytes, size_t size, struct usage_interval *interval)
{
    struct open_interval packed = {0};
    size_t count = size < sizeof packed ? size / sizeof *packed.numbers : OPEN_INTERVAL_NUMBERS;
    if (count < OPEN_INTERVAL_MIN_NUMBERS)
        return false;
    memcpy(&packed, bytes, count * sizeof *packed.numbers);
    swap_order(&packed);
    double numbers[OPEN_INTERVAL_NUMBERS];
    memcpy(numbers, &packed, sizeof numbers);
    for (size_t i = count; i < OPEN_INTERVAL_NUMBERS; i++)
        numbers[i] = NAN;

    const double *next = numbers;
    struct pack_tally *sums = &interval->use.sums;
    interval->first_ms = (int64_t)*next++;
    interval->last_ms = (int64_t)*next++;
    double *const totals[] = {&sums->discharged_ah,  &sums->charged_ah, &sums->discharged_wh,  &sums->charged_wh,
                              &sums->distance_km,    &sums->hot_s,      &sums->cold_s,         &sums->charged_hot_s,
                              &sums->charged_cold_s, &sums->rested_s,   &sums->rested_fall_pct};
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        *totals[i] = *next++;
    sums->deep_discharges = (int)*next++;
    interval->use.soh_pct = (float)*next++;
    interval->use.resistance_ohm = (float)*next++;
    sums->lowest_bank_v = (float)*next++;
    sums->weakest_bank = (int)*next++ - 1;
    sums->weakest_gap_v = (float)*next++;
    interval->use.soh_sigma_pct = (float)*next;
    return true;
}

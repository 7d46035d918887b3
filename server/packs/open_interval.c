#include "server/packs/open_interval.h"

#include <endian.h>
#include <string.h>

static void swap_order(struct open_spell *packed)
{
    for (int i = 0; i < OPEN_SPELL_NUMBERS; i++)
        packed->numbers[i] = htobe64(packed->numbers[i]);
}

struct open_spell open_spell_pack(const struct pack_spell *spell)
{
    const struct pack_tally *sums = &spell->use.sums;
    const double numbers[OPEN_SPELL_NUMBERS] = {
        (double)spell->first_ms,
        (double)spell->last_ms,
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
        spell->use.soh_pct,
        spell->use.resistance_ohm,
        sums->lowest_bank_v,
        sums->weakest_bank + 1,
        sums->weakest_gap_v,
    };
    struct open_spell packed;
    memcpy(&packed, numbers, sizeof packed);
    swap_order(&packed);
    return packed;
}

bool open_spell_unpack(const void *bytes, size_t size, struct pack_spell *spell)
{
    struct open_spell packed;
    if (size < sizeof packed)
        return false;
    memcpy(&packed, bytes, sizeof packed);
    swap_order(&packed);
    double numbers[OPEN_SPELL_NUMBERS];
    memcpy(numbers, &packed, sizeof numbers);

    const double *next = numbers;
    struct pack_tally *sums = &spell->use.sums;
    spell->first_ms = (int64_t)*next++;
    spell->last_ms = (int64_t)*next++;
    double *const totals[] = {&sums->discharged_ah,  &sums->charged_ah, &sums->discharged_wh,  &sums->charged_wh,
                              &sums->distance_km,    &sums->hot_s,      &sums->cold_s,         &sums->charged_hot_s,
                              &sums->charged_cold_s, &sums->rested_s,   &sums->rested_fall_pct};
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        *totals[i] = *next++;
    sums->deep_discharges = (int)*next++;
    spell->use.soh_pct = (float)*next++;
    spell->use.resistance_ohm = (float)*next++;
    sums->lowest_bank_v = (float)*next++;
    sums->weakest_bank = (int)*next++ - 1;
    sums->weakest_gap_v = (float)*next;
    return true;
}

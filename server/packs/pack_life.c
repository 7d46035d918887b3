#include "server/packs/pack_life.h"

#include "common/base/clock.h"
#include "common/monitor/gaps.h"

#include <math.h>

#define SECONDS_PER_HOUR 3600.0
#define FLOWING_A 0.2f /* more than a sensor's offset or the vehicle's own electronics */
#define RELAXED_H 2.0f /* before this, a fall in charge may be the gauge settling */

static void add_sample(struct pack_tally *tally, const struct pack_reading *reading, int bank_count, double span_s)
{
    double hours = span_s / SECONDS_PER_HOUR;
    if (!isnan(reading->current_a)) {
        double charge_ah = fabs(reading->current_a * hours);
        *(reading->current_a > 0 ? &tally->discharged_ah : &tally->charged_ah) += charge_ah;
        if (!isnan(reading->voltage_v))
            *(reading->current_a > 0 ? &tally->discharged_wh : &tally->charged_wh) += charge_ah * reading->voltage_v;
    }
    if (!isnan(reading->speed_kmh))
        tally->distance_km += reading->speed_kmh * hours;

    struct spread temps = spread_of(reading->bank_temp_c, bank_count);
    double charged_s = reading->current_a < -FLOWING_A ? span_s : 0;
    if (temps.max >= PACK_HOT_C) {
        tally->hot_s += span_s;
        tally->charged_hot_s += charged_s;
    }
    if (temps.min < PACK_COLD_C) {
        tally->cold_s += span_s;
        tally->charged_cold_s += charged_s;
    }
}

static void note_weakest(struct pack_tally *tally, const struct pack_reading *reading, int bank_count)
{
    if (!(reading->current_a > FLOWING_A))
        return;
    struct spread banks = spread_of(reading->bank_v, bank_count);
    if (banks.known > 1 && !(banks.min >= tally->lowest_bank_v)) {
        tally->lowest_bank_v = banks.min;
        tally->weakest_bank = banks.min_at;
        tally->weakest_gap_v = banks.mean - banks.min;
    }
}

struct pack_tally pack_tally_of(const struct report *report)
{
    struct pack_tally tally = {.lowest_bank_v = NAN, .weakest_gap_v = NAN, .weakest_bank = NO_BANK};
    const struct sample *first = &report->samples[0], *last = &report->samples[report->sample_count - 1];
    struct gap_detector gaps = gap_detector_unknown();
    for (const struct sample *sample = first; sample <= last; sample++) {
        int64_t span_ms = sample == first ? report->first_interval_ms : sample->time_ms - sample[-1].time_ms;
        double span_s = (double)span_ms / MS_PER_SECOND;
        add_sample(&tally, &sample->reading, report->bank_count, gap_detector_step(&gaps, (float)span_s) ? 0 : span_s);
        note_weakest(&tally, &sample->reading, report->bank_count);
    }
    if (report->figures.parked_h >= RELAXED_H && !isnan(first->soc_pct - last->soc_pct)) {
        tally.rested_s = (double)(last->time_ms - first->time_ms) / MS_PER_SECOND;
        tally.rested_fall_pct = first->soc_pct - last->soc_pct;
    }
    for (int i = 0; i < report->event_count; i++)
        tally.deep_discharges +=
            report->events[i].event.kind == EVENT_UNDER_VOLTAGE && !report->events[i].event.cleared;
    return tally;
}

struct usage_interval usage_interval_of(const struct report *report)
{
    const struct sample *last = &report->samples[report->sample_count - 1];
    return (struct usage_interval){
        report->samples[0].time_ms,
        last->time_ms,
        {pack_tally_of(report), last->soh_pct, last->soh_sigma_pct, report->figures.resistance_ohm}};
}

static void add_sums(struct pack_tally *sums, const struct pack_tally *more, int sign)
{
    sums->discharged_ah += sign * more->discharged_ah;
    sums->charged_ah += sign * more->charged_ah;
    sums->discharged_wh += sign * more->discharged_wh;
    sums->charged_wh += sign * more->charged_wh;
    sums->distance_km += sign * more->distance_km;
    sums->hot_s += sign * more->hot_s;
    sums->cold_s += sign * more->cold_s;
    sums->charged_hot_s += sign * more->charged_hot_s;
    sums->charged_cold_s += sign * more->charged_cold_s;
    sums->rested_s += sign * more->rested_s;
    sums->rested_fall_pct += sign * more->rested_fall_pct;
    sums->deep_discharges += sign * more->deep_discharges;
}

void pack_tally_subtract(struct pack_tally *tally, const struct pack_tally *earlier)
{
    add_sums(tally, earlier, -1);
}

void usage_interval_extend(struct usage_interval *interval, const struct usage_interval *later)
{
    struct pack_tally *sums = &interval->use.sums;
    const struct pack_tally *more = &later->use.sums;
    interval->first_ms = time_earlier(interval->first_ms, later->first_ms);
    interval->last_ms = later->last_ms > interval->last_ms ? later->last_ms : interval->last_ms;
    add_sums(sums, more, 1);
    if (isnan(sums->lowest_bank_v) || more->lowest_bank_v < sums->lowest_bank_v) {
        sums->lowest_bank_v = more->lowest_bank_v;
        sums->weakest_bank = more->weakest_bank;
        sums->weakest_gap_v = more->weakest_gap_v;
    }
    if (!isnan(later->use.soh_pct)) {
        interval->use.soh_pct = later->use.soh_pct;
        interval->use.soh_sigma_pct = later->use.soh_sigma_pct;
    }
    if (!isnan(later->use.resistance_ohm))
        interval->use.resistance_ohm = later->use.resistance_ohm;
}

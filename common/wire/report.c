#include "common/wire/report.h"

#include "telemetry.pb.h"

#include <math.h>
#include <string.h>

#define ESTIMATE(name) #name, offsetof(struct sample, name)
#define READING(name) #name, offsetof(struct sample, reading.name)
#define FIGURE(name) #name, offsetof(struct report_figures, name)
/* A column starts with its size. */
#define COLUMN_ON_WIRE(name)                                                                                           \
    offsetof(wire_Report, name) + offsetof(pb_bytes_array_t, bytes), .wire_flag_offset = offsetof(wire_Report, name)
#define FIGURE_ON_WIRE(name) offsetof(wire_Report, name), .wire_flag_offset = offsetof(wire_Report, has_##name)

const struct quantity sample_quantities[] = {
    {READING(current_a), 3, -2000, 2000, COLUMN_ON_WIRE(current_ma), OF_PACK},
    {READING(voltage_v), 3, 0.1f, 1000, COLUMN_ON_WIRE(voltage_mv), OF_PACK | IN_REPORTS},
    {READING(speed_kmh), 1, 0, 300, COLUMN_ON_WIRE(speed_tenth_kmh)},
    {ESTIMATE(soc_pct), 2, 0, 100, COLUMN_ON_WIRE(soc_hundredth_pct), OF_PACK | IN_REPORTS | IN_VEHICLES},
    {ESTIMATE(soh_pct), 1, 0, 200, COLUMN_ON_WIRE(soh_tenth_pct), OF_PACK | IN_REPORTS | IN_VEHICLES},
    {ESTIMATE(range_km), 2, 0, 5000, COLUMN_ON_WIRE(range_hundredth_km), IN_VEHICLES},
    {ESTIMATE(soh_sigma_pct), 1, 0, 200, COLUMN_ON_WIRE(soh_sigma_tenth_pct), OF_PACK | IN_REPORTS | IN_VEHICLES},
    {0},
};

const struct quantity bank_quantities[] = {
    {READING(bank_v), 3, 0.001f, 25, COLUMN_ON_WIRE(bank_mv)},
    {READING(bank_temp_c), 1, -60, 1000, COLUMN_ON_WIRE(bank_temp_tenth_c)},
    {0},
};

const struct quantity figure_quantities[] = {
    {FIGURE(soc_sigma_pct), 1, 0, 100, FIGURE_ON_WIRE(soc_sigma_tenth_pct), OF_PACK},
    {FIGURE(usable_wh), 2, 0, 1e6f, FIGURE_ON_WIRE(usable_hundredth_wh), OF_PACK},
    {FIGURE(capacity_ah), 3, 0, 1e6f, FIGURE_ON_WIRE(capacity_mah), OF_PACK},
    {FIGURE(resistance_ohm), 4, 0, 1000, FIGURE_ON_WIRE(resistance_tenth_mohm), OF_PACK},
    {FIGURE(odometer_km), 2, 0, 1e7f, FIGURE_ON_WIRE(odometer_hundredth_km)},
    {FIGURE(discharge_limit_a), 1, 0, 2000, FIGURE_ON_WIRE(discharge_limit_tenth_a)},
    {FIGURE(regen_limit_a), 1, 0, 2000, FIGURE_ON_WIRE(regen_limit_tenth_a)},
    {FIGURE(charge_limit_a), 1, 0, 2000, FIGURE_ON_WIRE(charge_limit_tenth_a)},
    {FIGURE(speed_limit_kmh), 1, 0, 300, FIGURE_ON_WIRE(speed_limit_tenth_kmh)},
    {FIGURE(destination_left_km), 2, 0, 5000, FIGURE_ON_WIRE(destination_left_hundredth_km)},
    {FIGURE(parked_h), 1, 0, 1e6f, FIGURE_ON_WIRE(parked_tenth_h)},
    {FIGURE(controller_temp_c), 0, -100, 300, FIGURE_ON_WIRE(controller_temp_c)},
    {FIGURE(motor_temp_c), 0, -100, 300, FIGURE_ON_WIRE(motor_temp_c)},
    {0},
};

bool quantity_check(const struct quantity *quantity, float value, struct error *err)
{
    return isnan(value) || (value >= quantity->min && value <= quantity->max) ||
           error_set(err, "%s: %g is impossible; it must be from %g to %g", quantity->name, value, quantity->min,
                     quantity->max);
}

void sample_clear(struct sample *sample)
{
    sample->time_ms = 0;
    pack_reading_clear(&sample->reading);
    for (const struct quantity *quantity = sample_quantities; quantity->name; quantity++)
        quantity_set(quantity, sample, 0, NAN);
}

void report_clear(struct report *report)
{
    /* The samples and events are most of its size, and mean nothing beyond their counts. */
    memset(report, 0, offsetof(struct report, samples));
    report->event_count = 0;
    report->lat = report->lon = NAN;
    report->range.step_kmh = NAN;
    report->update.error_mv = NAN;
    for (const struct quantity *quantity = figure_quantities; quantity->name; quantity++)
        quantity_set(quantity, &report->figures, 0, NAN);
}

bool report_has_alarm(const struct report *report)
{
    for (int i = 0; i < report->event_count; i++) {
        if (event_is_alarm(&report->events[i].event))
            return true;
    }
    return false;
}

void report_shift(struct report *report, int64_t by_ms)
{
    for (int i = 0; i < report->sample_count; i++)
        report->samples[i].time_ms += by_ms;
    for (int i = 0; i < report->event_count; i++)
        report->events[i].time_ms += by_ms;
}

#include "common/monitor/bank_drift.h"

#include "common/battery/chemistry_defaults.h"
#include "common/battery/event.h"
#include "common/battery/scalar.h"
#include "common/monitor/activity.h"

#define DAY_S 86400.0f
#define LIGHT_RATE 0.1f    /* as a C-rate: differences of resistance then add a few mV at most */
#define MAX_SAMPLE_S 60.0f /* so that one reading after a gap does not stand for the day */
#define MIN_DAY_WEIGHT_S 120.0f
#define MEMORY_DAYS 3.0f
#define MIN_SCATTERS 4.0f /* times the median distance of a bank from the median */
#define MAX_OFFSET_V (2 * CELL_MAX_V)

const struct field bank_drift_fields[] = {
    {FIELD(struct bank_drift, offset_v), -MAX_OFFSET_V, MAX_OFFSET_V},
    {FIELD(struct bank_drift, days), 0, MEMORY_DAYS},
    {FIELD(struct bank_drift, day_offset_v), -MAX_OFFSET_V, MAX_OFFSET_V},
    {FIELD(struct bank_drift, day_weight_s), 0, 2 * DAY_S},
    {FIELD(struct bank_drift, day_age_s), 0, DAY_S},
    {0},
};

bool bank_offsets_v(const struct battery_type *type, const struct pack_reading *reading, float offsets_v[BANKS_MAX])
{
    bool is_light = isnan(reading->current_a) ? !is_moving(reading->speed_kmh)
                                              : fabsf(reading->current_a) < LIGHT_RATE * battery_type_capacity_ah(type);
    if (!is_light || type->series < BANK_DRIFT_MIN_BANKS ||
        spread_of(reading->bank_v, type->series).known < type->series)
        return false;
    /* Near empty the curve is so steep that sound banks fan out, and so it is near full in LFP and lead-acid. */
    bool is_steep_at_top = type->cell.chemistry == CHEMISTRY_LFP || type->cell.chemistry == CHEMISTRY_LEAD_ACID;
    const struct chemistry_defaults *defaults = chemistry_defaults_of(type);
    float median_v = median_of(reading->bank_v, type->series);
    for (int bank = 0; bank < type->series; bank++)
        offsets_v[bank] = reading->bank_v[bank] - median_v;
    return median_v > defaults->knee_v && !(is_steep_at_top && median_v >= defaults->top_v);
}

static void close_day(struct bank_drift *drift, int series)
{
    drift->days = fminf(drift->days + 1, MEMORY_DAYS);
    for (int bank = 0; bank < series; bank++)
        drift->offset_v[bank] += (drift->day_offset_v[bank] - drift->offset_v[bank]) / drift->days;
    drift->day_weight_s = drift->day_age_s = 0;
}

void bank_drift_skip(struct bank_drift *drift, float span_s)
{
    drift->day_age_s = fminf(drift->day_age_s + span_s, DAY_S);
}

void bank_drift_step(struct bank_drift *drift, const struct battery_type *type, const struct pack_reading *reading,
                     float dt_s)
{
    bank_drift_skip(drift, dt_s);
    if (drift->day_age_s == DAY_S && drift->day_weight_s >= MIN_DAY_WEIGHT_S)
        close_day(drift, type->series);

    float offsets_v[BANKS_MAX], weight_s = fminf(dt_s, MAX_SAMPLE_S);
    if (!(weight_s > 0) || !bank_offsets_v(type, reading, offsets_v))
        return;
    drift->day_weight_s += weight_s;
    for (int bank = 0; bank < type->series; bank++)
        drift->day_offset_v[bank] += (offsets_v[bank] - drift->day_offset_v[bank]) * weight_s / drift->day_weight_s;
}

struct finding bank_drift_lowest(const struct bank_drift *drift, int series)
{
    if (drift->days < MEMORY_DAYS)
        return (struct finding){0, NO_BANK};
    float distances_v[BANKS_MAX];
    for (int bank = 0; bank < series; bank++)
        distances_v[bank] = fabsf(drift->offset_v[bank]);
    struct spread offsets = spread_of(drift->offset_v, series);
    bool stands_out = -offsets.min > MIN_SCATTERS * median_of(distances_v, series);
    return (struct finding){stands_out ? -offsets.min : 0, offsets.min_at};
}

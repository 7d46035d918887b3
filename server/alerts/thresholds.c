#include "server/alerts/thresholds.h"

#include "server/alerts/conditions.h"

#include <math.h>

/* A sound charger holds a cell a few mV either side of its rating. */
#define CHARGER_TOLERANCE 1.0015f
/* Under load, or nearly empty, sound banks drift apart too. */
#define REST_RATE 0.05f
#define KNEE_PCT 20

enum side {
    BELOW = -1,
    ABOVE = 1,
};

struct threshold {
    int kind;
    bool is_ours;
    float value;
    int bank;
    enum side side;
    float begins, ends; /* NAN if it is turned off */
};

/* Without the banks' voltages, their mean. */
static struct spread voltages_of(const struct report *report, const struct battery_type *type)
{
    const struct pack_reading *reading = &report_last_sample(report)->reading;
    struct spread spread = spread_of(reading->bank_v, report->bank_count);
    if (spread.known == 0)
        spread.min = spread.max = reading->voltage_v / (float)type->series;
    return spread;
}

static float resting_spread_v(const struct sample *sample, const struct battery_type *type, struct spread voltages)
{
    bool is_loaded = fabsf(sample->reading.current_a) > REST_RATE * battery_type_capacity_ah(type);
    return voltages.known < 2 || is_loaded || sample->soc_pct < KNEE_PCT ? NAN : voltages.max - voltages.min;
}

static float above_others_c(struct spread temps)
{
    return temps.known < 2 ? NAN : (temps.max - temps.mean) * (float)temps.known / (float)(temps.known - 1);
}

static bool changes(const struct threshold *row, bool stands)
{
    float side = (float)row->side;
    if (isnan(row->begins))
        return stands;
    if (stands)
        return side * (row->value - row->ends) < 0;
    return row->side == ABOVE ? row->value >= row->begins : row->value < row->begins;
}

void thresholds_judge(const struct settings *settings, const struct battery_type *type, const struct report *report,
                      uint64_t standing, struct verdicts *verdicts)
{
    const struct sample *sample = report_last_sample(report);
    const struct protection_limits *limits = &type->limits;
    struct spread volts = voltages_of(report, type), temps = spread_of(sample->reading.bank_temp_c, report->bank_count);
    bool is_bare = report->stream == 0, has_own_imbalance = !isnan(settings->alert_imbalance_v);
    float imbalance_v = has_own_imbalance ? settings->alert_imbalance_v : limits->max_imbalance_v;

    /* clang-format off */
    const struct threshold rows[] = {
        {EVENT_LOW_CHARGE, true, sample->soc_pct, NO_BANK,
         BELOW, settings->alert_low_charge_pct, settings->alert_low_charge_pct + 5},
        {CONDITION_WARM, true, temps.max, temps.max_at,
         ABOVE, settings->alert_max_temp_c, settings->alert_max_temp_c - 3},
        {EVENT_IMBALANCE, is_bare || has_own_imbalance, resting_spread_v(sample, type, volts), volts.min_at,
         ABOVE, imbalance_v, 0.6f * imbalance_v},
        {EVENT_OVER_VOLTAGE, is_bare, volts.max, volts.max_at,
         ABOVE, CHARGER_TOLERANCE * limits->bank_max_v, 0.988f * limits->bank_max_v},
        {EVENT_UNDER_VOLTAGE, is_bare, volts.min, volts.min_at,
         BELOW, limits->bank_min_v, 1.04f * limits->bank_min_v},
        {EVENT_OVER_TEMPERATURE, is_bare, temps.max, temps.max_at,
         ABOVE, limits->max_temp_c, limits->max_temp_c - 5},
        {EVENT_UNDER_TEMPERATURE, is_bare, temps.min, temps.min_at,
         BELOW, limits->min_temp_c, limits->min_temp_c + 2},
        {EVENT_HOT_BANK, is_bare, above_others_c(temps), temps.max_at,
         ABOVE, limits->max_temp_spread_c, 0.6f * limits->max_temp_spread_c},
        {EVENT_OVER_CURRENT, is_bare, fabsf(sample->reading.current_a), NO_BANK,
         ABOVE, limits->trip_current_a, 0.5f * limits->trip_current_a},
    };
    /* clang-format on */
    _Static_assert(COUNT_OF(rows) <= THRESHOLDS_MAX, "each may change");

    verdicts->judged = 0;
    verdicts->change_count = 0;
    for (const struct threshold *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (!row->is_ours)
            continue;
        bool stands = standing & CONDITION_BIT(row->kind);
        verdicts->judged |= CONDITION_BIT(row->kind);
        if (changes(row, stands))
            verdicts->changes[verdicts->change_count++] =
                (struct event){(enum event_kind)row->kind, stands, row->bank, row->value};
    }
}

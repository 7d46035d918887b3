#include "agent/core/lights.h"

#include <math.h>

#include "common/battery/chemistry_defaults.h"

#define HALF_PCT 50.0f
#define HYSTERESIS_PCT 1.0f

static enum bank_light light_of(enum bank_light was, const struct battery_type *type, float voltage_v, float soc_pct)
{
    if (!(voltage_v >= type->limits.bank_min_v))
        return LIGHT_UNLIT;
    if (isnan(soc_pct))
        return voltage_v > chemistry_defaults_of(type)->knee_v ? LIGHT_YELLOW : LIGHT_RED;
    if (soc_pct >= HALF_PCT + (was == LIGHT_YELLOW ? HYSTERESIS_PCT : 0))
        return LIGHT_GREEN;
    if (soc_pct >= type->limits.low_charge_pct + (was == LIGHT_RED ? HYSTERESIS_PCT : 0))
        return LIGHT_YELLOW;
    return LIGHT_RED;
}

void lights_step(struct lights *lights, const struct battery_type *type, const struct protection *protection,
                 const struct pack_reading *screened, const float bank_soc_pct[BANKS_MAX])
{
    float bank_v[BANKS_MAX];
    sensors_infer_banks(screened, type->series, bank_v);
    for (int bank = 0; bank < type->series; bank++) {
        bool unreadable = protection->sensors.failed.bank_v >> bank & 1;
        lights->banks[bank] = light_of(lights->banks[bank], type, unreadable ? NAN : bank_v[bank], bank_soc_pct[bank]);
    }
    lights->thermal = protection_sees_heat(protection);
}

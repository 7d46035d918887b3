#include "agent/core/derating.h"

#include <math.h>

#include "common/battery/chemistry_defaults.h"

#define HOT_RAMP_C 7.0f
#define COLD_RAMP_C 10.0f
#define COLD_MIN_SHARE 0.2f

/* The estimate may be wrong, so it never takes the last of the current. */
#define EMPTY_RAMP_PCT 10.0f
#define FULL_RAMP_PCT 10.0f
#define ESTIMATE_MIN_SHARE 0.3f

/* Shares of the voltage limits at which sag and regeneration are held. */
#define SAG_FLOOR 1.04f
#define REGEN_CEILING 0.997f
/* Of the worst resistance, the share that even a warm, new bank has. */
#define MIN_OHM_SHARE 0.2f

/* From `min` with no margin up to 1 with a margin of `width`; 1 if the margin is not known. */
static float ramp(float margin, float width, float min)
{
    return margin < width ? min + (1 - min) * fmaxf(margin / width, 0) : 1;
}

/* The current that would use up `headroom_v` if the bank had its worst resistance. Each step closes part of the gap
 * and none overshoots, where a plain ramp on voltage would chatter: less current, rebound, more current. */
static float current_for_headroom(float flowing_a, float headroom_v, float ohm)
{
    if (isnan(headroom_v))
        return INFINITY;
    if (isnan(flowing_a))
        flowing_a = 0;
    return fmaxf(0, (flowing_a > 0 ? flowing_a : MIN_OHM_SHARE * flowing_a) + headroom_v / ohm);
}

struct current_limits derating_limits(const struct battery_type *type, const struct protection_verdict *verdict,
                                      float soc_pct)
{
    const struct protection_limits *limits = &type->limits;
    float ohm = chemistry_max_bank_ohm(type);
    float coldest_c = verdict->extremes.coldest_c;
    float current_a = verdict->reading.current_a;

    float hot = ramp(limits->max_temp_c - verdict->extremes.hottest_c, HOT_RAMP_C, 0);
    float cold = ramp(coldest_c - limits->min_temp_c, COLD_RAMP_C, COLD_MIN_SHARE);
    float cold_charge = ramp(coldest_c - limits->min_charge_temp_c, COLD_RAMP_C, COLD_MIN_SHARE);
    float empty = ramp(soc_pct, EMPTY_RAMP_PCT, ESTIMATE_MIN_SHARE);
    float full = ramp(100 - soc_pct, FULL_RAMP_PCT, ESTIMATE_MIN_SHARE);
    float power_share = fminf(hot, fminf(cold, empty));
    float above_floor_v = verdict->extremes.lowest_v - SAG_FLOOR * limits->bank_min_v;
    float below_ceiling_v = REGEN_CEILING * limits->bank_max_v - verdict->extremes.highest_v;

    struct current_limits derated = {
        .discharge_a =
            fminf(limits->max_discharge_a * power_share, current_for_headroom(current_a, above_floor_v, ohm)),
        .regen_a = fminf(limits->max_regen_a * fminf(hot, fminf(cold_charge, full)),
                         current_for_headroom(-current_a, below_ceiling_v, ohm)),
        .charge_a = limits->max_charge_a * fminf(hot, cold_charge),
        .power_share = power_share,
    };
    if (!verdict->discharge_allowed)
        derated.discharge_a = 0;
    if (!verdict->charge_allowed)
        derated.regen_a = derated.charge_a = 0;
    return derated;
}

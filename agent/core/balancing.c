#include "agent/core/balancing.h"

#include <math.h>

#include "common/battery/chemistry_defaults.h"

/* Shares of bank_max_v: 10 and 4 mV for a 4.2 V cell, where 10 mV is about 1 % of charge. */
#define START_SHARE 0.0024f
#define STOP_SHARE 0.001f
#define LAG_S 20.0f

/* C-rates. Under more current than this, voltages differ by resistance and not by charge. */
#define MAX_CHARGE_RATE 0.1f
#define MAX_DISCHARGE_RATE 0.02f

static bool may_balance(const struct battery_type *type, const struct protection *protection, float current_a,
                        const struct spread *bank_v)
{
    /* Bleeding makes heat, and would follow a leaking bank down until the whole pack was empty. */
    if (protection_sees_heat(protection) || protection->sensors.failed.bank_temp ||
        protection->sensors.failed.voltage || protection_is_active(protection, EVENT_DRAINING_AT_REST) ||
        protection_is_active(protection, EVENT_VOLTAGE_COLLAPSE))
        return false;
    float rate = current_a / battery_type_capacity_ah(type);
    return rate >= -MAX_CHARGE_RATE && rate <= MAX_DISCHARGE_RATE && bank_v->known == type->series &&
           bank_v->min > chemistry_defaults_of(type)->knee_v && bank_v->max < chemistry_defaults_of(type)->bleed_max_v;
}

uint32_t balancer_step(struct balancer *balancer, const struct battery_type *type, const struct protection *protection,
                       const struct pack_reading *screened, int groups, float dt_s)
{
    struct spread bank_v = spread_of(screened->bank_v, type->series);
    if (!may_balance(type, protection, screened->current_a, &bank_v)) {
        *balancer = (struct balancer){0};
        return 0;
    }

    /* Smoothed against the mean, because the lowest of several noisy readings is too low. */
    for (int bank = 0; bank < type->series; bank++) {
        float above_v = screened->bank_v[bank] - bank_v.mean;
        balancer->above_v[bank] += (above_v - balancer->above_v[bank]) * fminf(dt_s / LAG_S, 1);
    }
    int group_size = type->series / groups;
    float lowest_v = 0;
    uint32_t bleeding = 0;
    for (int bank = 0; bank < type->series; bank++) {
        if (bank % group_size == 0)
            lowest_v = spread_of(&balancer->above_v[bank], group_size).min;
        float share = balancer->bleeding >> bank & 1 ? STOP_SHARE : START_SHARE;
        if (balancer->above_v[bank] - lowest_v > share * type->limits.bank_max_v &&
            screened->bank_v[bank] > chemistry_defaults_of(type)->balance_v)
            bleeding |= 1u << bank;
    }
    balancer->bleeding = bleeding;
    return bleeding;
}

#include "common/wire/limit_fields.h"

#define LIMIT(name) #name, offsetof(struct protection_limits, name)

const struct protection_limit_field protection_limit_fields[] = {
    {LIMIT(bank_max_v), CELL_MIN_V, CELL_MAX_V, "charging stops above this bank voltage"},
    {LIMIT(bank_min_v), CELL_MIN_V, CELL_MAX_V, "discharge stops below this bank voltage"},
    {LIMIT(max_temp_c), 20, 90, "all current stops at this temperature"},
    {LIMIT(min_temp_c), -38, 20, "discharge stops below this temperature"},
    {LIMIT(min_charge_temp_c), -38, 20, "charging and regeneration stop below this temperature"},
    {LIMIT(trip_current_a), LIMIT_MIN_A, LIMIT_MAX_A,
     "the pack opens at this current, either way, and stays open until reset"},
    {LIMIT(max_discharge_a), LIMIT_MIN_A, LIMIT_MAX_A, "the most current that the motor is given"},
    {LIMIT(max_regen_a), 0, LIMIT_MAX_A, "the most current that braking may put back"},
    {LIMIT(max_charge_a), LIMIT_MIN_A, LIMIT_MAX_A, "the charger's constant current"},
    {LIMIT(max_charge_h), 0.1f, 1000, "the charger gives up after this many hours"},
    {LIMIT(max_change_v_per_s), 0.01f, 20, "current pauses if a bank's voltage moves this fast, load changes aside"},
    {LIMIT(full_v), CELL_MIN_V, CELL_MAX_V, "the pack is full at this bank voltage, once the current has tapered"},
    {LIMIT(low_charge_pct), 0, 90, "a warning is given below this charge"},
    {LIMIT(max_rise_c_per_s), 0.1f, 10, "an alarm is given, and all current stops, if a bank warms this fast"},
    {LIMIT(max_temp_spread_c), 1, 50, "an alarm is given if one bank is this much warmer than the others"},
    {LIMIT(max_rest_rise_c), 1, 50, "an alarm is given if a bank warms this much in ten minutes with no current"},
    {LIMIT(max_rest_drain_v), 0.005f, 5, "an alarm is given if one bank loses this much in some hours at rest"},
    {LIMIT(max_imbalance_v), 0.01f, 5, "a warning is given if resting banks are this far apart"},
    {0},
};

float *protection_limit_at(struct protection_limits *limits, const struct protection_limit_field *field)
{
    return (float *)((char *)limits + field->offset);
}

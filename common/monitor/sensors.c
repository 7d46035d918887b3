#include "common/monitor/sensors.h"

#include <math.h>

/* Boards report an open or missing sensor as 0 V, -3000 A, or -40 or -39 °C. A short circuit or a fire is data. */
#define MAX_CURRENT_A 2000.0f
#define MIN_TEMP_C (-38.5f)
#define MAX_TEMP_C 250.0f
#define MAX_SPEED_KMH 300.0f
#define MIN_SHARE_OF_MAX_V 0.1f
#define MAX_SHARE_OF_MAX_V 1.5f

/* Wide enough for a pack's voltage and its banks' that were polled either side of a change of load. */
#define MAX_SUM_MISMATCH 0.25f

/* A bank's voltage is stuck if it ignores a change of load of this many C for this long. */
#define STUCK_RATE 1.0f
#define STUCK_S 20.0f
#define HELD_AT_CUT_OFF 1.02f

void sensors_init(struct sensors *sensors)
{
    *sensors = (struct sensors){0};
    for (int bank = 0; bank < BANKS_MAX; bank++)
        sensors->last[bank].voltage_v = NAN;
}

static float within(float value, float min, float max)
{
    return value >= min && value <= max ? value : NAN;
}

/* A charger holds a voltage still on purpose, and so does a load that is limited at cut-off: neither counts. Nor is a
 * voltage past either limit ever explained away. */
static bool is_stuck(struct sensors *sensors, const struct battery_type *type, int bank, float voltage_v,
                     float current_a, float dt_s)
{
    float load_a = fmaxf(current_a, 0);
    if (voltage_v != sensors->last[bank].voltage_v) {
        sensors->last[bank].voltage_v = voltage_v;
        sensors->last[bank].current_a = load_a;
        sensors->last[bank].stuck_s = 0;
    } else if (!isnan(current_a) && voltage_v > HELD_AT_CUT_OFF * type->limits.bank_min_v &&
               voltage_v <= type->limits.bank_max_v &&
               fabsf(load_a - sensors->last[bank].current_a) > STUCK_RATE * battery_type_capacity_ah(type)) {
        sensors->last[bank].stuck_s += dt_s;
    }
    return sensors->last[bank].stuck_s >= STUCK_S;
}

static struct sensor_set known_in(const struct pack_reading *reading, int series)
{
    struct sensor_set known = {.current = !isnan(reading->current_a), .voltage = !isnan(reading->voltage_v)};
    for (int bank = 0; bank < series; bank++) {
        known.bank_v |= (uint32_t)!isnan(reading->bank_v[bank]) << bank;
        known.bank_temp |= (uint32_t)!isnan(reading->bank_temp_c[bank]) << bank;
    }
    return known;
}

static void note_failures(struct sensors *sensors, struct sensor_set spoke, struct sensor_set believed)
{
    struct sensor_set *fitted = &sensors->fitted;
    fitted->current |= spoke.current;
    fitted->voltage |= spoke.voltage;
    fitted->bank_v |= spoke.bank_v;
    fitted->bank_temp |= spoke.bank_temp;
    sensors->failed = (struct sensor_set){
        .current = fitted->current && !believed.current,
        .voltage = (fitted->voltage || !fitted->bank_v) && !believed.voltage,
        .bank_v = fitted->bank_v & ~believed.bank_v,
        .bank_temp = fitted->bank_temp & ~believed.bank_temp,
    };
}

void sensors_screen(struct sensors *sensors, const struct battery_type *type, const struct pack_reading *raw,
                    float dt_s, struct pack_reading *screened)
{
    float series = (float)type->series;
    float min_v = MIN_SHARE_OF_MAX_V * type->cell.max_v;
    float max_v = MAX_SHARE_OF_MAX_V * type->cell.max_v;

    pack_reading_clear(screened);
    screened->current_a = within(raw->current_a, -MAX_CURRENT_A, MAX_CURRENT_A);
    screened->voltage_v = within(raw->voltage_v, series * min_v, series * max_v);
    screened->speed_kmh = within(raw->speed_kmh, 0, MAX_SPEED_KMH);
    float sum_v = 0;
    for (int bank = 0; bank < type->series; bank++) {
        float voltage_v = within(raw->bank_v[bank], min_v, max_v);
        if (!is_stuck(sensors, type, bank, voltage_v, screened->current_a, dt_s))
            screened->bank_v[bank] = voltage_v;
        screened->bank_temp_c[bank] = within(raw->bank_temp_c[bank], MIN_TEMP_C, MAX_TEMP_C);
        sum_v += screened->bank_v[bank];
    }
    if (fabsf(screened->voltage_v - sum_v) > MAX_SUM_MISMATCH * sum_v)
        screened->voltage_v = NAN;
    note_failures(sensors, known_in(raw, type->series), known_in(screened, type->series));
}

struct pack_reading sensors_screen_alone(const struct pack_reading *raw)
{
    struct pack_reading screened = *raw;
    for (int bank = 0; bank < BANKS_MAX; bank++)
        screened.bank_temp_c[bank] = within(raw->bank_temp_c[bank], MIN_TEMP_C, INFINITY);
    return screened;
}

void sensors_infer_banks(const struct pack_reading *screened, int series, float bank_v[BANKS_MAX])
{
    float left_v = screened->voltage_v;
    int unknown = 0;
    for (int bank = 0; bank < series; bank++) {
        if (isnan(screened->bank_v[bank]))
            unknown++;
        else
            left_v -= screened->bank_v[bank];
    }
    for (int bank = 0; bank < series; bank++)
        bank_v[bank] = isnan(screened->bank_v[bank]) ? left_v / (float)unknown : screened->bank_v[bank];
}

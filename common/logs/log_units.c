#include "common/logs/log_units.h"

#include <string.h>

/* The first of each quantity is what a column with no unit is taken to hold. */
static const struct log_unit units[] = {
    {"s", LOG_TIME, "s sec secs second seconds sek 秒", 1, 0},
    {"ms", LOG_TIME, "ms msec millis milliseconds", 1e-3, 0},
    {"us", LOG_TIME, "us usec micros microseconds", 1e-6, 0},
    {"ns", LOG_TIME, "ns nanoseconds", 1e-9, 0},
    {"min", LOG_TIME, "min m mins minute minutes", 60, 0},
    {"h", LOG_TIME, "h hr hrs hour hours hhmm hmm", 3600, 0},
    {"d", LOG_TIME, "d day days", 86400, 0},
    {"A", LOG_CURRENT, "a amp amps ampere amperes", 1, 0},
    {"mA", LOG_CURRENT, "ma mamp mamps milliamps milliampere milliamperes", 1e-3, 0},
    {"uA", LOG_CURRENT, "ua uamps microamps", 1e-6, 0},
    {"V", LOG_VOLTAGE, "v volt volts", 1, 0},
    {"mV", LOG_VOLTAGE, "mv mvolts millivolt millivolts", 1e-3, 0},
    {"uV", LOG_VOLTAGE, "uv microvolts", 1e-6, 0},
    {"C", LOG_TEMP, "c ?c oc degc degreesc celsius degreecelsius", 1, 0},
    {"F", LOG_TEMP, "f ?f of degf degreesf fahrenheit", 5.0 / 9, -32 * 5.0 / 9},
    {"K", LOG_TEMP, "k degk kelvin", 1, -273.15},
    {"Ah", LOG_REF, "ah", 1, 0},
    {"mAh", LOG_REF, "mah", 1e-3, 0},
    {"km/h", LOG_SPEED, "kmh kph kmph", 1, 0},
    {"m/s", LOG_SPEED, "ms mps meterspersec", 3.6, 0},
    {"mph", LOG_SPEED, "mph mih", 1.609344, 0},
    {"kn", LOG_SPEED, "kn knots", 1.852, 0},
    {"km", LOG_DISTANCE, "km", 1, 0},
    {"m", LOG_DISTANCE, "m meters metres", 1e-3, 0},
    {"mi", LOG_DISTANCE, "mi miles", 1.609344, 0},
    {"m", LOG_ALTITUDE, "m meters metres", 1, 0},
    {"ft", LOG_ALTITUDE, "ft feet", 0.3048, 0},
    {"%", LOG_SOC, "pct percent percentage", 1, 0},
    {"fraction", LOG_SOC, "fraction", 100, 0},
    {"deg", LOG_LAT, "deg degrees", 1, 0},
};

static enum log_quantity measured_like(enum log_quantity quantity)
{
    switch (quantity) {
    case LOG_STEP_TIME:
    case LOG_DATE:
        return LOG_TIME;
    case LOG_BANK_V:
        return LOG_VOLTAGE;
    case LOG_BANK_TEMP:
        return LOG_TEMP;
    case LOG_ODOMETER:
        return LOG_DISTANCE;
    case LOG_LON:
        return LOG_LAT;
    default:
        return quantity;
    }
}

const struct log_unit *log_unit_find(enum log_quantity quantity, const char *spelling)
{
    struct log_key key = log_key_of(quantity == LOG_SOC && strchr(spelling, '%') ? "pct" : spelling);
    /* A number makes another unit, as in 0.1 A, except that Digatron numbers its probes' degrees: [C1]. */
    if (key.number >= 0 && measured_like(quantity) != LOG_TEMP)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i].quantity == measured_like(quantity) && log_key_is_in(key.text, units[i].keys))
            return &units[i];
    }
    return NULL;
}

const struct log_unit *log_unit_usual(enum log_quantity quantity)
{
    static const struct log_unit none = {.name = "", .scale = 1};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i].quantity == measured_like(quantity))
            return &units[i];
    }
    return &none;
}

struct log_key log_unit_choices(enum log_quantity quantity)
{
    AUTO_TEXT struct text names = {0};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i].quantity == measured_like(quantity))
            text_printf(&names, "%s%s", names.length ? ", " : "", units[i].name);
    }
    struct log_key choices = {0};
    STRING_COPY(choices.text, names.length ? text_string(&names) : "no unit");
    return choices;
}

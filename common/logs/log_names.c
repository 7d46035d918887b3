#include "common/logs/log_names.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* The first of each quantity is what a column with no unit is taken to hold. */
static const struct log_unit units[] = {
    {"s", LOG_TIME, "s sec secs second seconds sek 秒", 1, 0},
    {"ms", LOG_TIME, "ms msec millis milliseconds", 1e-3, 0},
    {"us", LOG_TIME, "us usec micros microseconds", 1e-6, 0},
    {"ns", LOG_TIME, "ns nanoseconds", 1e-9, 0},
    {"min", LOG_TIME, "min m mins minute minutes", 60, 0},
    {"h", LOG_TIME, "h hr hrs hour hours", 3600, 0},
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
    {"deg", LOG_LAT, "deg degrees", 1, 0},
};

/* Keys in order of preference. A # stands for a number anywhere in the name, and a unit may follow any key. */
static const struct {
    enum log_quantity quantity;
    const char *keys, *usual_unit;
    unsigned traits;
} headings[] = {
    {LOG_TIME,
     "testtime totaltime cumulativetime progtime programtime programduration programmdauer progzeit "
     "elapsedtime timeelapsed elapsed runtime 总时间 测试时间",
     NULL, 0},
    {LOG_TIME, "test t", NULL, LOG_NEEDS_UNIT},
    {LOG_TIME, "mstoday", "ms", LOG_OF_DAY},
    {LOG_TIME, "tday timeofday", "s", LOG_OF_DAY},
    {LOG_TIME, "time zeit temps tiempo 时间", NULL, LOG_IS_VAGUE},
    {LOG_TIME, "seconds secs", "s", 0},
    {LOG_TIME, "minutes", "min", 0},
    {LOG_TIME, "hours", "h", 0},
    {LOG_TIME, "millis", "ms", 0},
    {LOG_STEP_TIME, "steptime stepduration relativetime recordtime schrittdauer schrittzeit 相对时间 工步时间", NULL,
     0},
    {LOG_STEP_TIME, "step", NULL, LOG_NEEDS_UNIT},
    {LOG_DATE, "datetime dateandtime dpttime realtime absolutetime date datum 绝对时间 日期", NULL, LOG_MAY_BE_SERIAL},
    {LOG_DATE, "timestamp zeitstempel unixtime epoch epochtime utc", NULL, 0},
    {LOG_STEP, "stepindex stepid stepnumber step steps schritt 工步号 工步序号 步次", NULL, 0},
    {LOG_STATE, "state status md steptype stepname mode zustand 工步类型 工步状态 工步名称 状态", NULL, 0},

    {LOG_CURRENT, "batterycurrent packcurrent currentin inputcurrent avginputcurrent", NULL, 0},
    {LOG_CURRENT, "currentinsetup", NULL, LOG_IS_TOTAL},
    {LOG_CURRENT, "current cur curr cellcurrent currentmeasured strom courant corriente 电流", NULL, 0},
    {LOG_CURRENT, "amps amp amperes", "A", 0},
    {LOG_CURRENT, "mamps", "mA", 0},
    {LOG_CURRENT, "uamps", "uA", 0},
    {LOG_CURRENT, "i", NULL, LOG_NEEDS_UNIT},
    {LOG_VOLTAGE,
     "batteryvoltage packvoltage totalvoltage inputvoltage inpvoltage voltage vol cellvoltage "
     "voltagemeasured potential ecell ewe vin spannung tension 电压",
     NULL, 0},
    {LOG_VOLTAGE, "volts volt", "V", 0},
    {LOG_VOLTAGE, "mvolts", "mV", 0},
    {LOG_VOLTAGE, "u v", NULL, LOG_NEEDS_UNIT},

    {LOG_TEMP,
     "temp temperature batterytemp batterytemperature packtemp packtemperature celltemp celltemperature "
     "surfacetemp surfacetemperature temperaturemeasured temperatur 温度 logtempmid logtemp# temp# "
     "temperature# temperatur# temperaturea# auxtemperature auxtemperature# auxtemp auxtemp# auxchtut# "
     "surfacetemperaturet# t# tc# 温度#",
     NULL, 0},
    {LOG_TEMP, "t", NULL, LOG_NEEDS_UNIT},
    {LOG_TEMP, "aux#", NULL, LOG_UNIT_BESIDE},
    {LOG_TEMP, "evtemp tenv chambert chambertemp chambertemperature ambienttemp ambienttemperature", NULL, 0},
    {LOG_BANK_V, "bank# bankvoltage# cell# cellvoltage# vcell#", NULL, 0},
    {LOG_BANK_TEMP, "banktemp# banktemperature# celltemp# celltemperature#", NULL, 0},
    {LOG_REF, "refah", "Ah", 0},

    {LOG_SPEED, "speed velocity gpsspeed geschwindigkeit", NULL, 0},
    {LOG_SPEED, "kmhvesc kmhgnss", "km/h", 0},
    {LOG_SPEED, "gnssgvel", "m/s", 0},
    {LOG_DISTANCE, "distance", NULL, 0},
    {LOG_DISTANCE, "tachoabsmeters tripvescabs", "m", 0},
    {LOG_ALTITUDE, "altitude alt elevation gpsalt gnssalt", NULL, 0},
    {LOG_LAT, "lat latitude gpslat gnsslat", NULL, 0},
    {LOG_LON, "lon longitude lng long gpslon gnsslon", NULL, 0},
    {LOG_IMPEDANCE, "zreal zreal# zimg zimg# zimag zre zim rez imz", NULL, 0},
    {LOG_CONTROLLERS, "numvescs", NULL, 0},
};

/* Signs that stand in units, in UTF-8 and then in Windows' western and Chinese code pages. */
static const struct {
    bool is_utf8;
    const char *from, *to;
} symbols[] = {
    {true, "\u00B5", "u"},   {true, "\u03BC", "u"}, {true, "\u039C", "u"},    {true, "\u00B0", ""},
    {true, "\u00BA", ""},    {true, "\u2103", "c"}, {true, "\u2109", "f"},    {true, "\uFFFD", "?"},
    {false, "\xB5", "u"},    {false, "\xB0", ""},   {false, "\xA6\xCC", "u"}, {false, "\xA1\xE6", "c"},
    {false, "\xA1\xE3", ""},
};

/* Adds what the symbol or byte at `in` comes to. Returns how many bytes that took. */
static size_t add_foreign(const char *in, bool is_utf8, char **out)
{
    for (size_t i = 0; i < COUNT_OF(symbols); i++) {
        size_t length = strlen(symbols[i].from);
        if (symbols[i].is_utf8 == is_utf8 && strncmp(in, symbols[i].from, length) == 0) {
            *out = stpcpy(*out, symbols[i].to);
            return length;
        }
    }
    *(*out)++ = *in;
    return 1;
}

static struct log_key key_of(const char *name, size_t length)
{
    enum {
        NUMBER_MOST = 1000000
    };
    struct log_key key = {.number = -1};
    bool is_utf8 = string_is_utf8(name, length), number_ended = false;
    char *out = key.text;
    for (const char *in = name; in < name + length && out + 1 < key.text + sizeof key.text;) {
        unsigned char byte = (unsigned char)*in;
        number_ended |= key.number >= 0 && !isdigit(byte);
        if (byte >= 0x80) {
            in += add_foreign(in, is_utf8, &out);
            continue;
        }
        if (isdigit(byte) && !number_ended && key.number < NUMBER_MOST)
            key.number = (key.number < 0 ? 0 : 10 * key.number) + byte - '0';
        else if (isalpha(byte) || byte == '?')
            *out++ = (char)tolower(byte);
        in++;
    }
    return key;
}

struct log_key log_key_of(const char *name)
{
    return key_of(name, strlen(name));
}

/* Moves past the next word of a list, and returns its length. */
static size_t take_word(const char **list)
{
    size_t length = strcspn(*list, " ");
    *list += length + ((*list)[length] == ' ');
    return length;
}

bool log_key_is_in(const char *key, const char *list)
{
    size_t key_length = strlen(key);
    for (const char *word = list; *word; word = list) {
        if (take_word(&list) == key_length && memcmp(word, key, key_length) == 0)
            return true;
    }
    return false;
}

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
    case LOG_LON:
        return LOG_LAT;
    default:
        return quantity;
    }
}

const struct log_unit *log_unit_find(enum log_quantity quantity, const char *spelling)
{
    struct log_key key = log_key_of(spelling);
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

/* Looks for the key itself or, with `has_suffix`, for a known key that a unit follows. */
static bool match(const struct log_key *key, bool has_suffix, struct log_heading *heading)
{
    int rank = 0;
    for (size_t i = 0; *key->text && i < COUNT_OF(headings); i++) {
        bool needs_unit = headings[i].traits & LOG_NEEDS_UNIT;
        for (const char *list = headings[i].keys, *word = list; *word; word = list, rank++) {
            size_t length = take_word(&list);
            bool is_numbered = word[length - 1] == '#';
            length -= is_numbered;
            if (is_numbered != (key->number >= 0) || strncmp(key->text, word, length) != 0)
                continue;
            const char *rest = key->text + length;
            if (has_suffix ? length < 3 || needs_unit || !log_unit_find(headings[i].quantity, rest)
                           : *rest || (needs_unit && !log_unit_find(headings[i].quantity, heading->unit_text)))
                continue;
            if (has_suffix)
                STRING_COPY(heading->unit_text, rest);
            heading->quantity = headings[i].quantity;
            heading->number = key->number;
            heading->rank = rank;
            heading->traits = headings[i].traits;
            heading->usual_unit = headings[i].usual_unit;
            return true;
        }
    }
    return false;
}

/* Cuts "Current (A)", "Current [A]", "Current#A", "Current/A", "Current, A", and VESC Express's
 * "key:title:unit:decimals:relative:timestamp". Returns the length of what comes before the unit. */
static size_t split_unit(const char *name, char unit[LOG_UNIT_SIZE])
{
    size_t length = strcspn(name, "([#/,:");
    const char *start = name + length, *closers = ")]";
    if (*start == ':') {
        start = strchrnul(start + 1, ':');
        closers = ":";
    }
    start += *start != '\0';
    snprintf(unit, LOG_UNIT_SIZE, "%.*s", (int)strcspn(start, closers), start);
    /* "Aux #1" and "bank_v[0]" hold a number there. */
    if (*unit && !unit[strspn(unit, "0123456789 ")]) {
        *unit = '\0';
        return strlen(name);
    }
    if (name[length] == '#' && isdigit((unsigned char)*unit))
        return length + 1 + split_unit(name + length + 1, unit);
    return length;
}

struct log_key log_heading_key(const char *name)
{
    char unit[LOG_UNIT_SIZE];
    return key_of(name, split_unit(name, unit));
}

bool log_heading_parse(const char *name, struct log_heading *heading)
{
    *heading = (struct log_heading){.number = -1};
    if (strlen(name) >= LOG_NAME_SIZE)
        return false;
    struct log_key base = key_of(name, split_unit(name, heading->unit_text)), whole = log_key_of(name);
    /* The whole name is for "current_ma" and "Speed km/h"; the base with a suffix for "current_a (A)". */
    return match(&base, false, heading) || match(&whole, true, heading) || match(&base, true, heading) ||
           match(&whole, false, heading);
}

enum log_state log_state_of(const char *cell)
{
    static const struct {
        enum log_state state;
        const char *words, *parts[6];
    } states[] = {
        {LOG_STATE_OTHER, "", {"notcharg", "nocharg"}},
        {LOG_DISCHARGING, "d dis dsg ela ccd dcc", {"dch", "disch", "entlad", "放电"}},
        {LOG_CHARGING, "c cha lad ccc", {"chg", "chrg", "charg", "laden", "充电"}},
    };
    struct log_key key = log_key_of(cell);
    for (size_t i = 0; *key.text && i < COUNT_OF(states); i++) {
        bool found = log_key_is_in(key.text, states[i].words);
        for (const char *const *part = states[i].parts; *part && !found; part++)
            found = strstr(key.text, *part);
        if (found)
            return states[i].state;
    }
    return LOG_STATE_OTHER;
}

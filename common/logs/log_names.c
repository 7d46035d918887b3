#include "common/logs/log_names.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* Keys in order of preference. A # stands for a number anywhere in the name, and a unit may follow any key. */
static const struct {
    enum log_quantity quantity;
    unsigned traits;
    const char *keys, *usual_unit;
} headings[] = {
    {LOG_TIME, 0,
     "testtime totaltime cumulativetime progtime programtime programduration programmdauer progzeit "
     "elapsedtime timeelapsed elapsed runtime 总时间 测试时间",
     NULL},
    {LOG_TIME, LOG_NEEDS_UNIT, "test t", NULL},
    {LOG_TIME, LOG_OF_DAY, "mstoday", "ms"},
    {LOG_TIME, LOG_OF_DAY, "tday timeofday", "s"},
    {LOG_TIME, LOG_IS_VAGUE, "time zeit temps tiempo 时间", NULL},
    {LOG_TIME, 0, "seconds secs", "s"},
    {LOG_TIME, 0, "minutes", "min"},
    {LOG_TIME, 0, "hours", "h"},
    {LOG_TIME, 0, "millis", "ms"},
    {LOG_STEP_TIME, 0, "steptime stepduration relativetime recordtime schrittdauer schrittzeit 相对时间 工步时间",
     NULL},
    {LOG_STEP_TIME, LOG_NEEDS_UNIT, "step", NULL},
    {LOG_DATE, LOG_MAY_BE_SERIAL, "datetime dateandtime dpttime realtime absolutetime date datum 绝对时间 日期", NULL},
    {LOG_DATE, 0, "timestamp zeitstempel unixtime epoch epochtime utc", NULL},
    {LOG_STEP, 0, "stepindex stepid stepnumber step steps schritt 工步号 工步序号 步次", NULL},
    {LOG_STATE, 0, "state status md steptype stepname mode zustand 工步类型 工步状态 工步名称 状态", NULL},

    {LOG_CURRENT, 0, "batterycurrent packcurrent currentin inputcurrent avginputcurrent", NULL},
    {LOG_CURRENT, LOG_IS_TOTAL, "currentinsetup", NULL},
    {LOG_CURRENT, 0, "current cur curr cellcurrent currentmeasured strom courant corriente 电流", NULL},
    {LOG_CURRENT, 0, "amps amp amperes", "A"},
    {LOG_CURRENT, 0, "mamps", "mA"},
    {LOG_CURRENT, 0, "uamps", "uA"},
    {LOG_CURRENT, LOG_NEEDS_UNIT, "i", NULL},
    {LOG_VOLTAGE, 0,
     "batteryvoltage packvoltage totalvoltage inputvoltage inpvoltage voltage vol cellvoltage "
     "voltagemeasured potential ecell ewe vin spannung tension 电压",
     NULL},
    {LOG_VOLTAGE, 0, "volts volt", "V"},
    {LOG_VOLTAGE, 0, "mvolts", "mV"},
    {LOG_VOLTAGE, LOG_NEEDS_UNIT, "u v", NULL},

    {LOG_TEMP, 0,
     "temp temperature batterytemp batterytemperature packtemp packtemperature celltemp celltemperature "
     "surfacetemp surfacetemperature temperaturemeasured temperatur 温度 logtempmid logtemp# temp# "
     "temperature# temperatur# temperaturea# auxtemperature auxtemperature# auxtemp auxtemp# auxchtut# "
     "surfacetemperaturet# t# tc# 温度#",
     NULL},
    {LOG_TEMP, LOG_NEEDS_UNIT, "t", NULL},
    {LOG_TEMP, LOG_UNIT_BESIDE, "aux#", NULL},
    {LOG_TEMP, 0, "evtemp tenv chambert chambertemp chambertemperature ambienttemp ambienttemperature", NULL},
    {LOG_BANK_V, 0, "bank# bankvoltage# cell# cellvoltage# vcell#", NULL},
    {LOG_BANK_TEMP, 0, "banktemp# banktemperature# celltemp# celltemperature#", NULL},
    {LOG_REF, 0, "refah", "Ah"},

    {LOG_SPEED, 0, "speed velocity gpsspeed geschwindigkeit", NULL},
    {LOG_SPEED, 0, "kmhvesc kmhgnss", "km/h"},
    {LOG_SPEED, 0, "gnssgvel", "m/s"},
    {LOG_DISTANCE, 0, "distance", NULL},
    {LOG_DISTANCE, 0, "tachoabsmeters tripvescabs", "m"},
    {LOG_ALTITUDE, 0, "altitude alt elevation gpsalt gnssalt", NULL},
    {LOG_LAT, 0, "lat latitude gpslat gnsslat", NULL},
    {LOG_LON, 0, "lon longitude lng long gpslon gnsslon", NULL},
    {LOG_IMPEDANCE, 0, "zreal zreal# zimg zimg# zimag zre zim rez imz", NULL},
    {LOG_CONTROLLERS, 0, "numvescs", NULL},

    {LOG_DATE, LOG_IN_HISTORY | LOG_MAY_BE_SERIAL,
     "ts timeutc utctime timestamputc datetimeutc localtime recordedat measuredat reportedat reporttime eventtime "
     "devicetime fixtime gpstime zeitpunkt fecha receivedat servertime createdat updatedat",
     NULL},
    {LOG_TIME, LOG_IN_HISTORY | LOG_IS_VAGUE, "uhrzeit heure hora", NULL},
    {LOG_SOC, LOG_IN_HISTORY,
     "reportedsoc soc stateofcharge batterysoc batterylevel batterypercent batterypercentage batterypct batterycharge "
     "chargelevel currentfuelpercent ladestand akkustand ladezustand 电量",
     NULL},
    /* A bare "battery" is as often the voltage of the box's own cell. */
    {LOG_SOC, LOG_IN_HISTORY | LOG_NEEDS_UNIT, "battery charge akku batterie bateria", NULL},
    {LOG_ODOMETER, LOG_IN_HISTORY, "odometer odo totalmileage mileage totaldistance kilometerstand 总里程", NULL},
    {LOG_VEHICLE, LOG_IN_HISTORY,
     "vehicleid vehicle vehiclenumber vehicleno vehiclename scooterid scooter scooternumber bikeid fahrzeug "
     "fahrzeugid 车辆编号",
     NULL},
    {LOG_DEVICE, LOG_IN_HISTORY, "imei deviceimei iotimei deviceid device iotid boxid uniqueid ident", NULL},
    {LOG_PACK, LOG_IN_HISTORY,
     "packid pack packserial batteryid batteryserial batteryserialnumber batterysn bmsserial bmssn 电池编号", NULL},
};

/* Looks for the key itself or, with `has_suffix`, for a known key that a unit follows. */
static bool match(const struct log_key *key, bool has_suffix, bool is_history, struct log_heading *heading)
{
    int rank = 0;
    for (size_t i = 0; *key->text && i < COUNT_OF(headings); i++) {
        if (headings[i].traits & LOG_IN_HISTORY && !is_history)
            continue;
        bool needs_unit = headings[i].traits & LOG_NEEDS_UNIT;
        for (const char *list = headings[i].keys, *word = list; *word; word = list, rank++) {
            size_t length = log_list_take(&list);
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
    return log_key_of_part(name, split_unit(name, unit));
}

bool log_heading_parse(const char *name, bool is_history, struct log_heading *heading)
{
    *heading = (struct log_heading){.number = -1};
    if (strlen(name) >= LOG_NAME_SIZE)
        return false;
    struct log_key base = log_key_of_part(name, split_unit(name, heading->unit_text)), whole = log_key_of(name);
    if (is_history && !*heading->unit_text && strchr(name, '%'))
        STRING_COPY(heading->unit_text, "%");
    /* The whole name is for "current_ma" and "Speed km/h"; the base with a suffix for "current_a (A)". */
    return match(&base, false, is_history, heading) || match(&whole, true, is_history, heading) ||
           match(&base, true, is_history, heading) || match(&whole, false, is_history, heading);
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

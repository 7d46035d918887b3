#include "agent/devices/wiring.h"

#include "common/base/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define MAX_FACTOR 1e9

const struct wire_type wire_types[WIRE_ROLE_COUNT] = {
    [WIRE_BANK_V] = {"inputs.bank_v", WIRES_OF_PACK, WIRE_PER_BANK, "each bank's voltage"},
    [WIRE_TAP_V] = {"inputs.tap_v", WIRES_OF_PACK, WIRE_PER_BANK, "the voltage at the top of each bank"},
    [WIRE_VOLTAGE] = {"inputs.voltage_v", WIRES_OF_PACK, WIRE_SINGLE, "the pack's voltage"},
    [WIRE_CURRENT] = {"inputs.current_a", WIRES_OF_PACK, WIRE_SINGLE, "positive on discharge"},
    [WIRE_BANK_TEMP] = {"inputs.bank_temp_c", WIRES_OF_TEMPS, WIRE_PER_BANK, "each bank's temperature"},
    [WIRE_THROTTLE] = {"inputs.throttle", WIRES_OF_RIDER, WIRE_SINGLE, "from 0 to 1"},
    [WIRE_BRAKE] = {"inputs.brake", WIRES_OF_RIDER, WIRE_SINGLE, "from 0 to 1"},
    [WIRE_CRUISE] = {"inputs.cruise", WIRES_OF_RIDER, WIRE_SINGLE, "a button"},
    [WIRE_CHARGER_PRESENT] = {"inputs.charger_present", WIRES_OF_CHARGER, WIRE_SINGLE, "1 with a charger or supply"},
    [WIRE_CHANNEL_V] = {"inputs.channel_v", WIRES_OF_CHARGER, WIRE_PER_CHANNEL, "each charger channel's voltage"},
    [WIRE_CHANNEL_A] = {"inputs.channel_a", WIRES_OF_CHARGER, WIRE_PER_CHANNEL, "its current, positive on charge"},
    [WIRE_CHANNEL_TEMP] = {"inputs.channel_temp_c", WIRES_OF_TEMPS, WIRE_PER_CHANNEL, "its battery's temperature"},

    [WIRE_CONTACTOR] = {"outputs.contactor", WIRES_OF_POWER, WIRE_SINGLE, "one switch for both directions"},
    [WIRE_CHARGE_SWITCH] = {"outputs.charge_switch", WIRES_OF_POWER, WIRE_SINGLE, "on while charge is allowed"},
    [WIRE_DISCHARGE_SWITCH] = {"outputs.discharge_switch", WIRES_OF_POWER, WIRE_SINGLE, "likewise for discharge"},
    [WIRE_BALANCING] = {"outputs.balancing", WIRES_OF_POWER, WIRE_PER_BANK, "each bank's bleed resistor"},
    [WIRE_CHANNEL_PWM] = {"outputs.channel_pwm", WIRES_OF_POWER, WIRE_PER_CHANNEL, "each charger channel's converter"},
    [WIRE_RED_LIGHTS] = {"outputs.red_lights", WIRES_OF_LIGHTS, WIRE_PER_BANK, "lit unless the bank is drained"},
    [WIRE_YELLOW_LIGHTS] = {"outputs.yellow_lights", WIRES_OF_LIGHTS, WIRE_PER_BANK, "lit above low charge"},
    [WIRE_GREEN_LIGHTS] = {"outputs.green_lights", WIRES_OF_LIGHTS, WIRE_PER_BANK, "lit above half"},
    [WIRE_THERMAL_LIGHT] = {"outputs.thermal_light", WIRES_OF_LIGHTS, WIRE_SINGLE, "lit on a sign of heat"},
};

static bool parse_term(const char *sign, const char *word, struct wire *wire)
{
    double number;
    if (!word || sign[1] || !strchr("*+-", *sign) || !string_to_number(word, &number) || fabs(number) > MAX_FACTOR)
        return false;
    if (*sign == '*') {
        wire->gain *= (float)number;
        wire->offset *= (float)number;
    } else {
        wire->offset += (float)(*sign == '+' ? number : -number);
    }
    return fabsf(wire->gain) <= MAX_FACTOR && fabsf(wire->offset) <= MAX_FACTOR;
}

/* Takes the entry that `*list` starts with, and moves on; to NULL after the last. A gap gets an empty path. */
static bool parse_entry(const char **list, struct wire *wire, struct error *err)
{
    char entry[2 * WIRE_PATH_SIZE], *rest;
    size_t length = strcspn(*list, ",");
    snprintf(entry, sizeof entry, "%.*s", (int)length, *list);
    *list = (*list)[length] ? *list + length + 1 : NULL;

    const char *path = strtok_r(entry, " \t", &rest);
    if (!path)
        return error_set(err, "is empty; write - for a gap");
    wire->active_low = *path == '!';
    path += wire->active_low;
    if (length >= sizeof entry || !STRING_COPY(wire->path, strcmp(path, "-") == 0 ? "" : path))
        return error_set(err, "has a path of more than %d bytes", WIRE_PATH_SIZE - 1);
    if (*path != '/' && strcmp(path, "-") != 0)
        return error_set(err, "must be a path from the root, not '%s'", path);

    for (const char *sign; (sign = strtok_r(NULL, " \t", &rest));) {
        if (wire_types[wire->role].group >= WIRES_OF_POWER)
            return error_set(err, "must be a path alone, not followed by '%s'", sign);
        if (!parse_term(sign, strtok_r(NULL, " \t", &rest), wire))
            return error_set(err, "must be like 'PATH * 11 - 0.5', with the spaces; '%s' is not", sign);
    }
    return true;
}

bool wiring_add(struct wiring *wiring, enum wire_role role, const char *list, struct error *err)
{
    if (!string_copy(wiring->text + wiring->used, sizeof wiring->text - wiring->used, list) ||
        wiring->used + strlen(list) + 1 == sizeof wiring->text)
        return error_set(err, "the inputs and outputs come to more than %d bytes", WIRING_MAX_BYTES);
    wiring->starts[role] = wiring->used;
    wiring->used += strlen(list) + 1;
    while (list) {
        struct wire wire = {.role = role, .gain = 1};
        wiring->counts[role]++;
        if (!parse_entry(&list, &wire, err))
            return error_prefix(err, "entry %d", wiring->counts[role]);
    }
    return true;
}

int wiring_list(const struct wiring *wiring, enum wire_group group, struct wire *wires)
{
    int count = 0;
    for (enum wire_role role = 0; role < WIRE_ROLE_COUNT; role++) {
        const char *list = wiring->text + wiring->starts[role];
        for (int place = 0; wire_types[role].group == group && list && place < wiring->counts[role]; place++) {
            struct wire wire = {.role = role, .place = place, .gain = 1};
            struct error err;
            if (!parse_entry(&list, &wire, &err) || !*wire.path)
                continue;
            if (wires)
                wires[count] = wire;
            count++;
        }
    }
    return count;
}

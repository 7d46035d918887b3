#include "agent/sim/emulator/script.h"

#include "common/base/memory.h"

#include <string.h>

static void set_throttle(struct emulation *emulation, double value)
{
    emulation->throttle = value;
}

static void set_brake(struct emulation *emulation, double value)
{
    emulation->brake = value;
}

static void set_charger(struct emulation *emulation, double value)
{
    emulation->charger_a = value;
}

static void set_temperature(struct emulation *emulation, double value)
{
    emulation->pack.ambient_c = value;
    for (int bank = 0; bank < emulation->pack.type.series; bank++)
        emulation->pack.banks[bank].cell.temp_c = value;
}

static void set_receiver_clock(struct emulation *emulation, double value)
{
    emulation->receiver_ahead_s = value;
}

static const struct knob {
    const char *name;
    double min, max;
    void (*set)(struct emulation *emulation, double value);
    const char *help;
} knobs[] = {
    {"throttle", 0, 1, set_throttle, "twists the throttle"},
    {"brake", 0, 1, set_brake, "pulls the brake"},
    {"charger", 0, 100, set_charger, "plugs in a charger of X amperes; 0 unplugs it"},
    {"temperature", -40, 100, set_temperature, "sets the pack and the air to X degrees"},
    {"swap", 0, 1, emulation_swap_pack, "fits another pack, charged to X (0 to 1); unplug the board meanwhile"},
    {"clock", -1e8, 1e8, set_receiver_clock, "sets the receiver's time X seconds ahead"},
};

static bool set_quirks(struct emulation *emulation, const char *names, bool on, struct error *err)
{
    AUTO_FREE char *copy = memory_copy_string(names);
    char *rest;
    for (char *name = strtok_r(copy, ",", &rest); name; name = strtok_r(NULL, ",", &rest)) {
        int quirk = 0;
        while (quirk < QUIRK_COUNT && strcmp(name, quirk_types[quirk].name) != 0)
            quirk++;
        if (quirk == QUIRK_COUNT)
            return error_set(err, "there is no quirk '%s'; type 'help' once it runs", name);
        emulation->quirks[quirk] = on;
    }
    return true;
}

bool script_parse_quirks(void *emulation, const char *names, struct error *err)
{
    return set_quirks(emulation, names, true, err);
}

static bool set_plug(struct emulated_port *ports, const char *role, bool in, struct error *err)
{
    for (struct emulated_port *port = ports; port->emulator; port++) {
        if (strcmp(port->role, role) != 0)
            continue;
        if (!in)
            port_unplug(port);
        return !in || port_plug(port, err);
    }
    return error_set(err, "there is no device '%s'", role);
}

static void print_help(FILE *to)
{
    for (size_t i = 0; i < COUNT_OF(knobs); i++)
        fprintf(to, "  %-11s X   %s\n", knobs[i].name, knobs[i].help);
    fprintf(to, "  unplug, plug    board, controller or receiver\n  quirk, mend     one of these:\n");
    for (int quirk = 0; quirk < QUIRK_COUNT; quirk++)
        fprintf(to, "    %-14s%s\n", quirk_types[quirk].name, quirk_types[quirk].help);
}

bool script_execute(char *words, struct emulation *emulation, struct emulated_port *ports, struct error *err)
{
    char *rest;
    const char *verb = strtok_r(words, " \t\r", &rest), *object = verb ? strtok_r(NULL, " \t\r", &rest) : NULL;
    if (!verb)
        return true;
    if (strcmp(verb, "help") == 0) {
        print_help(stderr);
        return true;
    }
    if (object && (strcmp(verb, "quirk") == 0 || strcmp(verb, "mend") == 0))
        return set_quirks(emulation, object, *verb == 'q', err);
    if (object && (strcmp(verb, "plug") == 0 || strcmp(verb, "unplug") == 0))
        return set_plug(ports, object, *verb == 'p', err);
    for (const struct knob *knob = knobs; knob < knobs + COUNT_OF(knobs); knob++) {
        double value;
        if (strcmp(verb, knob->name) != 0)
            continue;
        if (!object || !string_to_number(object, &value) || value < knob->min || value > knob->max)
            return error_set(err, "%s takes a number from %g to %g", verb, knob->min, knob->max);
        knob->set(emulation, value);
        return true;
    }
    return error_set(err, "'%s' is not understood; type 'help'", verb);
}

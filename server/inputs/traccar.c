/* Traccar's forwarding: {"position": {...}, "device": {...}}. */
#include "common/base/clock.h"
#include "server/inputs/parsers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ATTRIBUTE "position.attributes."
#define KMH_PER_KNOT 1.852
#define OMNI_PROTOCOL "xrb28"

/* Traccar copies the last fix, with its speed and `valid`, into a message that has none. */
#define MAX_FIX_AGE_MS (30 * MS_PER_SECOND)

static void take_fix(struct message *message, const json_object *root, int64_t time_ms, bool has_speed)
{
    int64_t fix_ms;
    struct error unused;
    bool is_fresh =
        key_time(message, root, "position.fixTime", &fix_ms, &unused) && llabs(fix_ms - time_ms) <= MAX_FIX_AGE_MS;
    bool is_valid = key_flag(message, root, "position.valid");
    bool is_outdated = key_flag(message, root, "position.outdated");
    double satellites = key_number(message, root, ATTRIBUTE "sat");
    double lat = key_number(message, root, "position.latitude"), lon = key_number(message, root, "position.longitude");
    double knots = key_number(message, root, "position.speed");
    if (!is_valid || satellites == 0) {
        message_pass_over(message, "position.latitude", "there is no fix, so its place and speed are not used");
    } else if (!is_fresh || is_outdated) {
        message_pass_over(message, "position.latitude", "the fix is an old one, so its place and speed are not used");
    } else {
        message_set_position(message, "position.latitude", lat, lon);
        if (has_speed)
            message_set(message, "speed_kmh", knots * KMH_PER_KNOT);
        else
            message_pass_over(message, "position.speed", "these boxes send no speed with a fix, and Traccar puts 0");
    }
}

/* Traccar gives a signed element of two bytes as unsigned. */
static float take_tenths_c(struct message *message, const json_object *root, const char *key)
{
    double raw = key_number(message, root, key);
    if (raw > UINT16_MAX || raw < INT16_MIN) {
        message_ignore(message, key, "must fit two bytes");
        return NAN;
    }
    return (float)((raw > INT16_MAX ? raw - (UINT16_MAX + 1) : raw) / 10);
}

static void take_tst100(struct message *message, const json_object *root)
{
    double pack_mv = key_number(message, root, ATTRIBUTE "io350");
    double soc_pct = key_number(message, root, ATTRIBUTE "io352");
    double range_m = key_number(message, root, ATTRIBUTE "io353");
    const float temps_c[] = {take_tenths_c(message, root, ATTRIBUTE "io363"),
                             take_tenths_c(message, root, ATTRIBUTE "io364")};
    message_set_unless_zero(message, ATTRIBUTE "io350", "voltage_v", pack_mv / 1000);
    message_set_unless_zero(message, ATTRIBUTE "io356", "odometer_km",
                            key_number(message, root, ATTRIBUTE "io356") / 1000);
    message_set(message, "speed_kmh", key_number(message, root, ATTRIBUTE "io355"));
    if (soc_pct == 0 && !(pack_mv > 0)) {
        message_pass_over(message, ATTRIBUTE "io352", "0 %% with no voltage is a battery that is asleep or out");
        return;
    }
    message_set(message, "soc_pct", soc_pct);
    if (pack_mv == 0)
        return;
    message_set(message, "range_km", range_m / 1000);
    message_set_banks(message, "bank_temp_c", temps_c, isnan(temps_c[1]) ? 1 : 2);
}

static void take_tft100(struct message *message, const json_object *root)
{
    double soc_pct = key_number(message, root, ATTRIBUTE "io824");
    double soh_pct = key_number(message, root, ATTRIBUTE "io823");
    message_set_unless_zero(message, ATTRIBUTE "io823", "soh_pct", soh_pct);
    if (soh_pct > 0)
        message_set(message, "soc_pct", soc_pct);
    else
        message_set_unless_zero(message, ATTRIBUTE "io824", "soc_pct", soc_pct);
    message_set_unless_zero(message, ATTRIBUTE "io833", "odometer_km", key_number(message, root, ATTRIBUTE "io833"));
    message_set(message, "speed_kmh", key_number(message, root, ATTRIBUTE "io835"));
    message_set_situation(message, key_flag(message, root, ATTRIBUTE "io826"), false);
}

/* What an element's number means depends on the model, which only the operator can have told Traccar. */
static void take_teltonika(struct message *message, const json_object *root)
{
    const char *model = key_text(message, root, "device.model");
    if (strcasestr(model, "TST100"))
        take_tst100(message, root);
    else if (strcasestr(model, "TFT100"))
        take_tft100(message, root);
    else if (key_take(message, root, ATTRIBUTE "io352") || key_take(message, root, ATTRIBUTE "io824"))
        message_pass_over(message, "device.model",
                          "io352 and io824 are the pack's charge only on some models; set the device's model in "
                          "Traccar to TST100 or TFT100");
}

bool traccar_parse(const json_object *root, struct message *message, struct error *err)
{
    int64_t time_ms;
    if (!json_object_is_type(key_find(root, "position"), json_type_object))
        return error_set(err, "position: is required; set forward.type to json in Traccar");
    if (!message_set_device(message, "device.uniqueId", key_text(message, root, "device.uniqueId"), err))
        return false;
    if (!key_time(message, root, "position.deviceTime", &time_ms, err))
        return false;
    message_set_time(message, time_ms);

    const char *protocol = key_text(message, root, "position.protocol");
    bool is_omni = strcmp(protocol, OMNI_PROTOCOL) == 0;
    take_fix(message, root, time_ms, !is_omni);
    if (strcmp(protocol, "teltonika") == 0)
        take_teltonika(message, root);

    double level_pct = key_number(message, root, ATTRIBUTE "batteryLevel");
    if (is_omni) {
        message_set_unless_zero(message, ATTRIBUTE "batteryLevel", "soc_pct", level_pct);
        message_set_situation(message, false, key_flag(message, root, ATTRIBUTE "blocked"));
    } else {
        message_pass_over_box_cell(message, ATTRIBUTE "batteryLevel", level_pct, "%");
    }
    message_pass_over_box_cell(message, ATTRIBUTE "battery", key_number(message, root, ATTRIBUTE "battery"), "V");
    message_set_supply(message, ATTRIBUTE "power", key_number(message, root, ATTRIBUTE "power"));
    message_set(message, "odometer_km", key_number(message, root, ATTRIBUTE "odometer") / 1000);
    return true;
}

/* One message of flespi's HTTP stream: a flat object whose keys have dots in them. */
#include "common/battery/battery_type.h"
#include "server/inputs/parsers.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* An ident may have ":password" after it. The colons of a MAC address are its own. */
static size_t length_without_password(const char *ident)
{
    enum {
        MAC_LENGTH = 17
    };
    for (size_t i = 0; i < MAC_LENGTH; i++) {
        if (i % 3 == 2 ? ident[i] != ':' : !isxdigit((unsigned char)ident[i]))
            return strcspn(ident, ":");
    }
    return MAC_LENGTH + strcspn(ident + MAC_LENGTH, ":");
}

static bool take_ident(struct message *message, const json_object *root, struct error *err)
{
    const char *ident = key_text(message, root, "ident");
    size_t length = length_without_password(ident);
    char id[ID_SIZE + 1]; /* so that one that is too long stays so */
    snprintf(id, sizeof id, "%.*s", (int)length, ident);
    if (ident[length])
        message_pass_over(message, "ident", "what follows the colon is a password");
    return message_set_device(message, "ident", id, err);
}

static bool take_time(struct message *message, const json_object *root, struct error *err)
{
    const char *key =
        key_find(root, "timestamp") || !key_find(root, "server.timestamp") ? "timestamp" : "server.timestamp";
    int64_t time_ms;
    if (!key_time(message, root, key, &time_ms, err))
        return false;
    message_set_time(message, time_ms);
    return true;
}

static void take_fix(struct message *message, const json_object *root)
{
    bool is_valid = !key_is_left(message, root, "position.valid") || key_flag(message, root, "position.valid");
    double satellites = key_number(message, root, "position.satellites");
    double lat = key_number(message, root, "position.latitude"), lon = key_number(message, root, "position.longitude");
    double speed_kmh = key_number(message, root, "position.speed");
    if (!is_valid || satellites == 0) {
        message_pass_over(message, "position.latitude", "there is no fix, so its place and speed are not used");
        return;
    }
    message_set_position(message, "position.latitude", lat, lon);
    message_set(message, "speed_kmh", speed_kmh);
}

static bool has_any(const json_object *root, const char *const *keys)
{
    for (; *keys; keys++) {
        if (key_find(root, *keys))
            return true;
    }
    return false;
}

/* flespi uses battery.* for the pack of a scooter's box, and for a tracker's own cell. No key names the protocol, so
 * it counts as the pack's only beside something that only a scooter's box sends. */
static bool battery_is_pack(const json_object *root)
{
    static const char *const of_trackers[] = {"codec.id", "event.priority.enum", NULL};
    static const char *const of_scooters[] = {"lock.status", "bms.serial.number", "battery.serial", NULL};
    static const char *const omni_types[] = {"Q0", "H0", "S6", NULL};
    const char *type = value_text(key_find(root, "message.type"));
    return !has_any(root, of_trackers) && (has_any(root, of_scooters) || (type && string_index(omni_types, type) >= 0));
}

static void take_battery(struct message *message, const json_object *root)
{
    double level_pct = key_number(message, root, "battery.level");
    if (!battery_is_pack(root)) {
        if (!isnan(level_pct))
            message_pass_over(message, "battery.level",
                              "%g %% may be the box's own cell; if it is the pack's, map it to soc_pct", level_pct);
        return;
    }
    message_set_unless_zero(message, "battery.level", "soc_pct", level_pct);
    double temp_c = key_number(message, root, "battery.temperature");
    if (level_pct > 0)
        message_set(message, "temp_c", temp_c);
    else
        message_set_unless_zero(message, "battery.temperature", "temp_c", temp_c);
    bool is_charging = key_flag(message, root, "battery.charging.status");
    message_set_situation(message, is_charging, key_flag(message, root, "lock.status"));
}

bool flespi_parse(const json_object *root, struct message *message, struct error *err)
{
    if (!take_ident(message, root, err) || !take_time(message, root, err))
        return false;
    take_fix(message, root);
    take_battery(message, root);
    message_set(message, "odometer_km", key_number(message, root, "vehicle.mileage"));
    message_set_supply(message, "external.powersource.voltage",
                       key_number(message, root, "external.powersource.voltage"));
    message_set_unless_zero(message, "battery.health", "soh_pct", key_number(message, root, "battery.health"));
    message_set_unless_zero(message, "battery.capacity.full", "capacity_ah",
                            key_number(message, root, "battery.capacity.full"));
    message_set_pack(message, "bms.serial.number", key_text(message, root, "bms.serial.number"));
    message_set_pack(message, "battery.serial", key_text(message, root, "battery.serial"));

    double battery_v = key_number(message, root, "battery.voltage");
    if (battery_v > BOX_CELL_MAX_V && battery_is_pack(root))
        message_set(message, "voltage_v", battery_v);
    else
        message_pass_over_box_cell(message, "battery.voltage", battery_v, "V");
    message_pass_over_box_cell(message, "backup.battery.voltage", key_number(message, root, "backup.battery.voltage"),
                               "V");
    return true;
}

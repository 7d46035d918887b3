#include "server/inputs/key_map.h"

#include "common/wire/report.h"
#include "common/wire/topics.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define MAX_FACTOR 1e12

enum field_kind {
    FIELD_UNKNOWN,
    FIELD_LEFT_OUT,
    FIELD_SENDER,
    FIELD_TIME,
    FIELD_PACK,
    FIELD_CHARGING,
    FIELD_LOCKED,
    /* Those that take a scale. */
    FIELD_LAT,
    FIELD_LON,
    FIELD_NUMBER,
    FIELD_NEVER_ZERO,
    FIELD_BANKS,
};

static bool is_among(const struct quantity *quantities, const char *name)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        if (strcmp(quantity->name, name) == 0)
            return true;
    }
    return false;
}

static enum field_kind kind_of(const char *field)
{
    static const struct {
        const char *name;
        enum field_kind kind;
    } fields[] = {
        {"", FIELD_LEFT_OUT},
        {"device_id", FIELD_SENDER},
        {"vehicle_id", FIELD_SENDER},
        {"time", FIELD_TIME},
        {"pack_id", FIELD_PACK},
        {"charging", FIELD_CHARGING},
        {"locked", FIELD_LOCKED},
        {"lat", FIELD_LAT},
        {"lon", FIELD_LON},
        {"temp_c", FIELD_NUMBER},
        {"voltage_v", FIELD_NEVER_ZERO},
        {"soh_pct", FIELD_NEVER_ZERO},
        {"capacity_ah", FIELD_NEVER_ZERO},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        if (strcmp(fields[i].name, field) == 0)
            return fields[i].kind;
    }
    if (is_among(sample_quantities, field) || is_among(figure_quantities, field))
        return FIELD_NUMBER;
    return is_among(bank_quantities, field) ? FIELD_BANKS : FIELD_UNKNOWN;
}

/* Reading and writing a map */

static bool names_a_secret(const char *key)
{
    return strcasestr(key, "passw") || strcasestr(key, "pwd") || strcasestr(key, "secret") || strcasestr(key, "token");
}

static bool read_row(const json_object *object, struct key_map_row *row, struct error *err)
{
    static const char *const keys[] = {"key", "field", "scale", "offset", "no_value", NULL};
    *row = (struct key_map_row){.scale = 1, .no_value = NAN};
    if (!json_object_is_type(object, json_type_object))
        return error_set(err, "must be an object with a key and a field");
    if (!json_only_keys(object, keys, err) ||
        !json_get_string(object, "key", JSON_REQUIRED, row->key, sizeof row->key, err) ||
        !json_get_string(object, "field", JSON_OPTIONAL, row->field, sizeof row->field, err) ||
        !json_get_double(object, "scale", JSON_OPTIONAL, -MAX_FACTOR, MAX_FACTOR, &row->scale, err) ||
        !json_get_double(object, "offset", JSON_OPTIONAL, -MAX_FACTOR, MAX_FACTOR, &row->offset, err) ||
        !json_get_double(object, "no_value", JSON_OPTIONAL, -MAX_FACTOR, MAX_FACTOR, &row->no_value, err))
        return false;

    enum field_kind kind = kind_of(row->field);
    if (!*row->key)
        return error_set(err, "key: is empty");
    if (!json_object_object_get_ex(object, "field", NULL))
        return error_set(err, "field: is required; null leaves the key out");
    if (kind == FIELD_UNKNOWN)
        return error_set(err, "field: a sample has no '%s'; it has voltage_v, soc_pct, temp_c and so on", row->field);
    if (kind != FIELD_LEFT_OUT && names_a_secret(row->key))
        return error_set(err, "key: is named like a password, which must not be stored");
    if (row->scale == 0)
        return error_set(err, "scale: cannot be 0");
    return kind >= FIELD_LAT || (row->scale == 1 && row->offset == 0 && isnan(row->no_value)) ||
           error_set(err, "scale, offset and no_value are only for a field that is a measurement");
}

bool key_map_read(const json_object *rows, struct key_map *map, struct error *err)
{
    size_t count = rows ? json_object_array_length(rows) : 0;
    if (count > KEY_MAP_MAX_ROWS)
        return error_set(err, "map: has more than %d rows", KEY_MAP_MAX_ROWS);
    for (map->count = 0; map->count < (int)count; map->count++) {
        struct key_map_row *row = &map->rows[map->count];
        if (!read_row(json_object_array_get_idx(rows, (size_t)map->count), row, err))
            return error_prefix(err, "map: row %d", map->count + 1);
        for (const struct key_map_row *before = map->rows; before < row; before++) {
            if (strcmp(before->key, row->key) == 0)
                return error_set(err, "map: row %d: key: is mapped already", map->count + 1);
        }
    }
    return key_map_has_field(map, "lat") == key_map_has_field(map, "lon") ||
           error_set(err, "map: lat and lon must come together");
}

/* With the fewest digits that read back the same, as a scale may be 1e-7 or 1/3.6. */
static void set_exact(json_object *object, const char *key, double value)
{
    AUTO_TEXT struct text shortest = {0};
    double read = NAN;
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG && !isnan(value); digits++) {
        text_clear(&shortest);
        text_printf(&shortest, "%.*g", digits, value);
        if (string_to_number(shortest.data, &read) && read == value)
            break;
    }
    json_set(object, key, isnan(value) ? NULL : json_object_new_double_s(value, shortest.data));
}

json_object *key_map_json(const struct key_map *map)
{
    json_object *rows = json_object_new_array();
    for (const struct key_map_row *row = map->rows; row < map->rows + map->count; row++) {
        json_object *object = json_object_new_object();
        json_set_string(object, "key", row->key);
        json_set_string(object, "field", *row->field ? row->field : NULL);
        set_exact(object, "scale", row->scale);
        set_exact(object, "offset", row->offset);
        set_exact(object, "no_value", row->no_value);
        json_append(rows, object);
    }
    return rows;
}

bool key_map_has_field(const struct key_map *map, const char *field)
{
    for (int i = 0; i < map->count; i++) {
        if (strcmp(map->rows[i].field, field) == 0)
            return true;
    }
    return false;
}

/* Applying it */

static double scaled(const struct key_map_row *row, double value, struct message *message)
{
    double result = value * row->scale + row->offset;
    if (value == row->no_value)
        message_pass_over(message, row->key, "%g is no value, by the map", value);
    else if (fabs(result) > FLT_MAX)
        message_ignore(message, row->key, "is too large a number");
    else
        return result;
    return NAN;
}

static double take_number(const struct key_map_row *row, const json_object *root, struct message *message)
{
    return scaled(row, key_number(message, root, row->key), message);
}

static void take_banks(const struct key_map_row *row, const json_object *root, struct message *message)
{
    const json_object *array = key_take(message, root, row->key);
    if (!array)
        return;
    if (!json_object_is_type(array, json_type_array) || json_object_array_length(array) > BANKS_MAX) {
        message_ignore(message, row->key, "must be an array of at most %d numbers", BANKS_MAX);
        return;
    }
    float values[BANKS_MAX];
    int count = (int)json_object_array_length(array);
    for (int bank = 0; bank < count; bank++) {
        const json_object *item = json_object_array_get_idx(array, (size_t)bank);
        if (item && isnan(value_number(item)))
            message_ignore(message, row->key, "item %d must be a number", bank);
        values[bank] = (float)scaled(row, value_number(item), message);
    }
    message_set_banks(message, row->field, values, count);
}

static bool take_sender(const struct key_map_row *row, json_object *value, struct message *message, struct error *err)
{
    if (!value || message_has(message, "device_id") || message_has(message, "vehicle_id"))
        return true;
    const char *id = value_text(value);
    if (!id_check(row->key, id ? id : "", err))
        return false;
    json_set_string(message->sample, row->field, id);
    return true;
}

static bool take_time(const struct key_map_row *row, const json_object *root, struct message *message,
                      struct error *err)
{
    int64_t time_ms;
    if (!key_find(root, row->key) || message_has(message, "time"))
        return true;
    if (!key_time(message, root, row->key, &time_ms, err))
        return false;
    message_set_time(message, time_ms);
    return true;
}

bool key_map_apply(const struct key_map *map, const json_object *root, struct message *message, struct error *err)
{
    double lat = NAN, lon = NAN;
    const char *position_key = "";
    bool is_charging = false, is_locked = false;
    for (const struct key_map_row *row = map->rows; row < map->rows + map->count; row++) {
        switch (kind_of(row->field)) {
        case FIELD_UNKNOWN:
        case FIELD_LEFT_OUT:
            if (key_take(message, root, row->key))
                message_pass_over(message, row->key, "the map leaves it out");
            break;
        case FIELD_SENDER:
            if (!take_sender(row, key_take(message, root, row->key), message, err))
                return false;
            break;
        case FIELD_TIME:
            if (!take_time(row, root, message, err))
                return false;
            break;
        case FIELD_PACK:
            message_set_pack(message, row->key, key_text(message, root, row->key));
            break;
        case FIELD_CHARGING:
            is_charging |= key_flag(message, root, row->key);
            break;
        case FIELD_LOCKED:
            is_locked |= key_flag(message, root, row->key);
            break;
        case FIELD_LAT:
            position_key = isnan(lat) ? row->key : position_key;
            lat = isnan(lat) ? take_number(row, root, message) : lat;
            break;
        case FIELD_LON:
            lon = isnan(lon) ? take_number(row, root, message) : lon;
            break;
        case FIELD_NUMBER:
            message_set(message, row->field, take_number(row, root, message));
            break;
        case FIELD_NEVER_ZERO:
            message_set_unless_zero(message, row->key, row->field, take_number(row, root, message));
            break;
        case FIELD_BANKS:
            take_banks(row, root, message);
            break;
        }
    }
    message_set_position(message, position_key, lat, lon);
    message_set_situation(message, is_charging, is_locked);
    return true;
}

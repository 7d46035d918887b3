#include "common/base/json.h"

#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void json_release(json_object **value)
{
    json_object_put(*value);
}

/* Counts the members as written, which is one colon each. json-c keeps only the last of a repeated key. */
static bool scan_text(const char *bytes, size_t size, size_t *member_count, struct error *err)
{
    bool in_string = false;
    int container_count = 0;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '\0' || (size - i >= 6 && memcmp(bytes + i, "\\u0000", 6) == 0))
            return error_set(err, "the JSON holds a NUL character at byte %zu", i);
        if (bytes[i] == '\\')
            i++;
        else if (bytes[i] == '"')
            in_string = !in_string;
        else if (!in_string && bytes[i] == '\'')
            return error_set(err, "the JSON has a single quote at byte %zu; strings take double quotes", i);
        else if (!in_string && bytes[i] == ':')
            ++*member_count;
        else if (!in_string && (bytes[i] == '[' || bytes[i] == '{') && ++container_count > JSON_MAX_CONTAINERS)
            return error_set(err, "the JSON has more than %d arrays and objects", JSON_MAX_CONTAINERS);
    }
    return true;
}

static bool scan_tree(json_object *value, bool any_numbers, size_t *member_count, struct error *err)
{
    switch (json_object_get_type(value)) {
    case json_type_double:
        return any_numbers || isfinite(json_object_get_double(value)) || error_set(err, "is not a finite number");
    case json_type_int: {
        int64_t integer = json_object_get_int64(value); /* clamped, if it was too large */
        return any_numbers || (integer != INT64_MAX && integer != INT64_MIN) || error_set(err, "is too large a number");
    }
    case json_type_array:
        for (size_t i = 0; i < json_object_array_length(value); i++) {
            if (!scan_tree(json_object_array_get_idx(value, i), any_numbers, member_count, err))
                return false;
        }
        return true;
    case json_type_object:
        for (struct lh_entry *entry = json_object_get_object(value)->head; entry; entry = entry->next) {
            ++*member_count;
            if (!scan_tree(lh_entry_v(entry), any_numbers, member_count, err))
                return error_prefix(err, "%.64s", (const char *)lh_entry_k(entry));
        }
        return true;
    default:
        return true;
    }
}

static bool parse_strictly(const char *bytes, size_t size, json_object **value, struct error *err)
{
    json_tokener *tokener = json_tokener_new_ex(JSON_MAX_DEPTH);
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
    *value = json_tokener_parse_ex(tokener, bytes, (int)size);
    enum json_tokener_error status = json_tokener_get_error(tokener);
    size_t end = json_tokener_get_parse_end(tokener);
    json_tokener_free(tokener);

    if (status == json_tokener_continue)
        return error_set(err, "the JSON is empty or cut short");
    if (status != json_tokener_success)
        return error_set(err, "the JSON is malformed at byte %zu: %s", end, json_tokener_error_desc(status));
    if (end != size)
        return error_set(err, "the JSON is followed by other text at byte %zu", end);
    return json_object_is_type(*value, json_type_object) || error_set(err, "the JSON must be an object");
}

static json_object *parse(const char *bytes, size_t size, bool any_numbers, struct error *err)
{
    if (size > INT_MAX || !string_is_utf8(bytes, size)) {
        error_set(err, "the JSON is not UTF-8 text");
        return NULL;
    }
    AUTO_JSON json_object *value = NULL;
    size_t written = 0, kept = 0;
    if (!scan_text(bytes, size, &written, err) || !parse_strictly(size ? bytes : "", size, &value, err) ||
        !scan_tree(value, any_numbers, &kept, err))
        return NULL;
    if (kept != written) {
        error_set(err, "the JSON repeats a key");
        return NULL;
    }
    return json_object_get(value);
}

json_object *json_parse(const char *bytes, size_t size, struct error *err)
{
    return parse(bytes, size, false, err);
}

json_object *json_parse_any_numbers(const char *bytes, size_t size, struct error *err)
{
    return parse(bytes, size, true, err);
}

static bool is_number(const json_object *value)
{
    return json_object_is_type(value, json_type_double) || json_object_is_type(value, json_type_int);
}

bool json_get(const json_object *object, const char *key, enum json_need need, json_type type, json_object **member,
              struct error *err)
{
    static const char *const kinds[] = {
        [json_type_boolean] = "true or false", [json_type_double] = "a number", [json_type_int] = "a whole number",
        [json_type_object] = "an object",      [json_type_array] = "an array",  [json_type_string] = "a string",
    };
    *member = json_object_object_get(object, key);
    if (!*member)
        return need == JSON_OPTIONAL || error_set(err, "%s: is required", key);
    bool matches = type == json_type_double ? is_number(*member) : json_object_is_type(*member, type);
    return matches || error_set(err, "%s: must be %s", key, kinds[type]);
}

bool json_get_bool(const json_object *object, const char *key, enum json_need need, bool *value, struct error *err)
{
    json_object *member;
    if (!json_get(object, key, need, json_type_boolean, &member, err))
        return false;
    if (member)
        *value = json_object_get_boolean(member);
    return true;
}

bool json_get_integer(const json_object *object, const char *key, enum json_need need, int64_t min, int64_t max,
                      int64_t *value, struct error *err)
{
    json_object *member;
    if (!json_get(object, key, need, json_type_int, &member, err))
        return false;
    if (!member)
        return true;
    *value = json_object_get_int64(member);
    return (*value >= min && *value <= max) ||
           error_set(err, "%s: must be from %" PRId64 " to %" PRId64 ", not %" PRId64, key, min, max, *value);
}

bool json_get_double(const json_object *object, const char *key, enum json_need need, double min, double max,
                     double *value, struct error *err)
{
    json_object *member;
    if (!json_get(object, key, need, json_type_double, &member, err))
        return false;
    if (!member)
        return true;
    *value = json_object_get_double(member);
    return (*value >= min && *value <= max) ||
           error_set(err, "%s: must be from %g to %g, not %g", key, min, max, *value);
}

bool json_get_float(const json_object *object, const char *key, enum json_need need, float min, float max, float *value,
                    struct error *err)
{
    double number = NAN;
    if (!json_get_double(object, key, need, -FLT_MAX, FLT_MAX, &number, err))
        return false;
    if (isnan(number))
        return true;
    *value = (float)number;
    return (*value >= min && *value <= max) ||
           error_set(err, "%s: must be from %g to %g, not %g", key, min, max, number);
}

bool json_get_string(const json_object *object, const char *key, enum json_need need, char *value, size_t size,
                     struct error *err)
{
    json_object *member;
    if (!json_get(object, key, need, json_type_string, &member, err))
        return false;
    return !member || string_copy(value, size, json_object_get_string(member)) ||
           error_set(err, "%s: is longer than %zu bytes", key, size - 1);
}

bool json_get_choice(const json_object *object, const char *key, enum json_need need, const char *const *names,
                     int *index, struct error *err)
{
    json_object *member;
    if (!json_get(object, key, need, json_type_string, &member, err))
        return false;
    if (!member)
        return true;
    *index = string_index(names, json_object_get_string(member));
    if (*index >= 0)
        return true;
    AUTO_TEXT struct text choices = {0};
    text_add_choices(&choices, names);
    return error_set(err, "%s: must be %s", key, text_string(&choices));
}

bool json_get_floats(const json_object *object, const char *key, enum json_need need, float *values, size_t capacity,
                     size_t *count, struct error *err)
{
    json_object *array;
    if (!json_get(object, key, need, json_type_array, &array, err))
        return false;
    if (!array)
        return true;
    if (json_object_array_length(array) > capacity)
        return error_set(err, "%s: has more than %zu values", key, capacity);
    *count = json_object_array_length(array);
    for (size_t i = 0; i < *count; i++) {
        const json_object *item = json_object_array_get_idx(array, i);
        if (item && (!is_number(item) || fabs(json_object_get_double(item)) > FLT_MAX))
            return error_set(err, "%s: item %zu must be a number of ordinary size", key, i);
        values[i] = item ? (float)json_object_get_double(item) : NAN;
    }
    return true;
}

bool json_only_keys(const json_object *object, const char *const *keys, struct error *err)
{
    for (struct lh_entry *entry = json_object_get_object(object)->head; entry; entry = entry->next) {
        const char *key = lh_entry_k(entry);
        int index = string_index(keys, key);
        if (index < 0 || strcmp(keys[index], key) != 0)
            return error_set(err, "%.64s: there is no such field", key);
    }
    return true;
}

json_object *json_number(double value, int decimals)
{
    if (!isfinite(value))
        return NULL;
    if (decimals == JSON_EXACT) {
        char shortest[32];
        for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
            snprintf(shortest, sizeof shortest, "%.*g", digits, (float)value);
            if ((float)strtod(shortest, NULL) == (float)value)
                break;
        }
        return json_object_new_double_s(value, shortest);
    }
    AUTO_TEXT struct text rounded = {0};
    text_add_number(&rounded, value, decimals);
    return json_object_new_double_s(value, text_string(&rounded));
}

json_object *json_floats(const float *values, size_t count, int decimals)
{
    json_object *array = json_object_new_array();
    for (size_t i = 0; i < count; i++)
        json_append(array, json_number(values[i], decimals));
    return array;
}

void json_set(json_object *object, const char *key, json_object *member)
{
    if (json_object_object_add(object, key, member) != 0)
        abort(); /* out of memory */
}

void json_append(json_object *array, json_object *member)
{
    if (json_object_array_add(array, member) != 0)
        abort(); /* out of memory */
}

void json_set_bool(json_object *object, const char *key, bool value)
{
    json_set(object, key, json_object_new_boolean(value));
}

void json_set_integer(json_object *object, const char *key, int64_t value)
{
    json_set(object, key, json_object_new_int64(value));
}

void json_set_number(json_object *object, const char *key, double value, int decimals)
{
    json_set(object, key, json_number(value, decimals));
}

void json_set_string(json_object *object, const char *key, const char *value)
{
    json_set(object, key, value ? json_object_new_string(value) : NULL);
}

const char *json_text(json_object *value)
{
    return json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);
}

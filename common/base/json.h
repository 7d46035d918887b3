/* json-c, with the checks that it leaves out. All JSON is parsed, read and built through here. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

#include <json-c/json.h>

enum {
    JSON_MAX_DEPTH = 16,
    JSON_MAX_CONTAINERS = 4096, /* arrays and objects: json-c takes up to 800 bytes for even an empty one */
};

/* `AUTO_JSON json_object *body = ...;` is released when it leaves its scope. */
#define AUTO_JSON SCOPED(json_release)
void json_release(json_object **value);

/* Parses one object. Refuses anything else: trailing text, repeated keys, bad UTF-8, \u0000, NaN, and numbers beyond
 * a double or a 64-bit integer. Returns NULL on failure. */
json_object *json_parse(const char *bytes, size_t size, struct error *err);

/* The same, but it lets every number through, for a caller that checks each one that it reads. */
json_object *json_parse_any_numbers(const char *bytes, size_t size, struct error *err);

/* Reading members. Each error starts with the key. An optional member that is absent or null leaves the variable as it
 * was. Nothing is coerced: "12" is not a number. */

enum json_need {
    JSON_OPTIONAL,
    JSON_REQUIRED,
};

/* `*member` is borrowed, and NULL if absent. json_type_double takes integers too. */
MUST_CHECK bool json_get(const json_object *object, const char *key, enum json_need need, json_type type,
                         json_object **member, struct error *err);
MUST_CHECK bool json_get_bool(const json_object *object, const char *key, enum json_need need, bool *value,
                              struct error *err);
MUST_CHECK bool json_get_integer(const json_object *object, const char *key, enum json_need need, int64_t min,
                                 int64_t max, int64_t *value, struct error *err);
MUST_CHECK bool json_get_double(const json_object *object, const char *key, enum json_need need, double min, double max,
                                double *value, struct error *err);
MUST_CHECK bool json_get_float(const json_object *object, const char *key, enum json_need need, float min, float max,
                               float *value, struct error *err);
MUST_CHECK bool json_get_string(const json_object *object, const char *key, enum json_need need, char *value,
                                size_t size, struct error *err);
/* One of `names`, a list that ends with NULL. */
MUST_CHECK bool json_get_choice(const json_object *object, const char *key, enum json_need need,
                                const char *const *names, int *index, struct error *err);
/* An array of up to `capacity` numbers. A null becomes NAN. */
MUST_CHECK bool json_get_floats(const json_object *object, const char *key, enum json_need need, float *values,
                                size_t capacity, size_t *count, struct error *err);

/* Refuses a member that is not in `keys`, a list that ends with NULL. */
MUST_CHECK bool json_only_keys(const json_object *object, const char *const *keys, struct error *err);

/* Building. A NULL string and a number that is not finite become null. */

/* In place of a count of decimals: the fewest digits that read back as the same float. */
enum {
    JSON_EXACT = -1
};

json_object *json_number(double value, int decimals);
json_object *json_floats(const float *values, size_t count, int decimals);

/* Both take over `member`. */
void json_set(json_object *object, const char *key, json_object *member);
void json_append(json_object *array, json_object *member);

void json_set_bool(json_object *object, const char *key, bool value);
void json_set_integer(json_object *object, const char *key, int64_t value);
void json_set_number(json_object *object, const char *key, double value, int decimals);
void json_set_string(json_object *object, const char *key, const char *value);

/* Compact text, which lasts until `value` is changed or released. */
const char *json_text(json_object *value);

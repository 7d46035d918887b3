#include "common/wire/fields_json.h"

#include "common/base/memory.h"

#include <math.h>

json_object *fields_write(const struct field *fields, const void *base)
{
    json_object *object = json_object_new_object();
    for (const struct field *field = fields; field->name; field++) {
        const float *values = field_of(base, field);
        json_set(object, field->name,
                 field->count == 1 ? json_number(*values, JSON_EXACT) : json_floats(values, field->count, JSON_EXACT));
    }
    return object;
}

static bool read_array(const json_object *object, const struct field *field, enum json_need need, float *values,
                       struct error *err)
{
    json_object *array;
    if (!json_get(object, field->name, need, json_type_array, &array, err))
        return false;
    if (!array || json_object_array_length(array) != field->count)
        return need == JSON_OPTIONAL || error_set(err, "%s: must have %zu values", field->name, field->count);

    AUTO_FREE float *read = memory_new(field->count, sizeof *read);
    size_t count;
    if (!json_get_floats(object, field->name, need, read, field->count, &count, err))
        return false;
    for (size_t i = 0; i < field->count; i++) {
        if (isnan(read[i]) && need == JSON_OPTIONAL)
            continue;
        if (!(read[i] >= field->min && read[i] <= field->max))
            return error_set(err, "%s: item %zu must be a number from %g to %g", field->name, i, field->min,
                             field->max);
        values[i] = read[i];
    }
    return true;
}

bool fields_read(const json_object *object, const struct field *fields, enum json_need need, void *base,
                 struct error *err)
{
    for (const struct field *field = fields; field->name; field++) {
        float *values = field_in(base, field);
        if (field->count == 1 ? !json_get_float(object, field->name, need, field->min, field->max, values, err)
                              : !read_array(object, field, need, values, err))
            return false;
    }
    return true;
}

#include "common/wire/fields_json.h"

#include "common/base/memory.h"

#include <math.h>

static json_object *field_json(const struct field *field, const void *value)
{
    switch (field->type) {
    case FIELD_BOOL:
        return json_object_new_boolean(*(const bool *)value);
    case FIELD_INT:
        return json_object_new_int64(*(const int *)value);
    case FIELD_UNSIGNED:
        return json_object_new_int64(*(const unsigned *)value);
    case FIELD_FLOATS:
        break;
    }
    return field->count == 1 ? json_number(*(const float *)value, JSON_EXACT)
                             : json_floats(value, field->count, JSON_EXACT);
}

json_object *fields_write(const struct field *fields, const void *base)
{
    json_object *object = json_object_new_object();
    for (const struct field *field = fields; field->name; field++)
        json_set(object, field->name, field_json(field, (const char *)base + field->offset));
    return object;
}

static bool read_array(const json_object *object, const struct field *field, enum json_need need, float *values,
                       struct error *err)
{
    json_object *array;
    if (!json_get(object, field->name, need, json_type_array, &array, err))
        return false;
    if (!array || json_object_array_length(array) != field->count)
        return need == JSON_OPTIONAL || error_set(err, "%s: must have %zu values", field->name, (size_t)field->count);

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

static bool read_integer(const json_object *object, const struct field *field, enum json_need need, void *value,
                         struct error *err)
{
    int64_t number = field->type == FIELD_INT ? *(int *)value : (int64_t)(*(unsigned *)value);
    if (!json_get_integer(object, field->name, need, (int64_t)field->min, (int64_t)field->max, &number, err))
        return false;
    if (field->type == FIELD_INT)
        *(int *)value = (int)number;
    else
        *(unsigned *)value = (unsigned)number;
    return true;
}

static bool read_field(const json_object *object, const struct field *field, enum json_need need, void *value,
                       struct error *err)
{
    if (field->type == FIELD_BOOL)
        return json_get_bool(object, field->name, need, value, err);
    if (field->type != FIELD_FLOATS)
        return read_integer(object, field, need, value, err);
    return field->count == 1 ? json_get_float(object, field->name, need, field->min, field->max, value, err)
                             : read_array(object, field, need, value, err);
}

bool fields_read(const json_object *object, const struct field *fields, enum json_need need, void *base,
                 struct error *err)
{
    for (const struct field *field = fields; field->name; field++) {
        if (!read_field(object, field, need, (char *)base + field->offset, err))
            return false;
    }
    return true;
}

void field_groups_write(const struct field_group *groups, const void *base, json_object *object)
{
    for (const struct field_group *group = groups; group->name; group++)
        json_set(object, group->name, fields_write(group->fields, (const char *)base + group->offset));
}

bool field_group_read(const json_object *object, const struct field_group *group, void *base, struct error *err)
{
    json_object *member;
    if (!json_get(object, group->name, JSON_OPTIONAL, json_type_object, &member, err))
        return false;
    return !member || fields_read(member, group->fields, JSON_OPTIONAL, (char *)base + group->offset, err) ||
           error_prefix(err, "%s", group->name);
}

bool field_groups_read(const json_object *object, const struct field_group *groups, void *base, struct error *err)
{
    for (const struct field_group *group = groups; group->name; group++) {
        if (!field_group_read(object, group, base, err))
            return false;
    }
    return true;
}

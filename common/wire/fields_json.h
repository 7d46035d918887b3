/* A struct's fields (common/battery/field.h) as the members of a JSON object: a number, or a flat array of them. */
#pragma once

#include "common/base/json.h"
#include "common/battery/field.h"

/* Every value reads back exactly; NAN is null. */
json_object *fields_write(const struct field *fields, const void *base);

/* Refuses a value outside its field's limits. If they are optional, then a field that is absent, null or of another
 * length keeps what it held. On failure some fields may have been set. */
MUST_CHECK bool fields_read(const json_object *object, const struct field *fields, enum json_need need, void *base,
                            struct error *err);

/* Each group is a member of `object`. All that is read is optional. */
void field_groups_write(const struct field_group *groups, const void *base, json_object *object);
MUST_CHECK bool field_group_read(const json_object *object, const struct field_group *group, void *base,
                                 struct error *err);
MUST_CHECK bool field_groups_read(const json_object *object, const struct field_group *groups, void *base,
                                  struct error *err);

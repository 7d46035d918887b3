#include "server/db/db_json.h"

#include "common/base/clock.h"

enum {
    DOUBLE_DECIMALS = 7 /* a centimetre, in degrees */
};

static json_object *value_of(const db_rows *rows, int row, const char *column)
{
    if (!rows || db_is_null(rows, row, column))
        return NULL;
    switch (PQftype(rows, PQfnumber(rows, column))) {
    case DB_TYPE_BOOL:
        return json_object_new_boolean(db_bool(rows, row, column));
    case DB_TYPE_TEXT:
        return json_object_new_string(db_text(rows, row, column));
    case DB_TYPE_REAL:
        return json_number(db_float(rows, row, column), JSON_EXACT);
    case DB_TYPE_DOUBLE:
        return json_number(db_double(rows, row, column), DOUBLE_DECIMALS);
    case DB_TYPE_TIME:
        return json_object_new_string(timestamp_format(db_time(rows, row, column)).text);
    default:
        return json_object_new_int64(db_integer(rows, row, column));
    }
}

json_object *db_json(const db_rows *rows, int row, const char *const *columns)
{
    json_object *object = json_object_new_object();
    for (; *columns; columns++)
        json_set(object, *columns, value_of(rows, row, *columns));
    return object;
}

#include "server/battery_types/battery_types.h"

#include "common/base/json.h"
#include "common/wire/limit_fields.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define SELECT_TYPES "select " BATTERY_TYPE_COLUMNS ", id as cursor from battery_types t"

static bool write_type(struct db *db, const char *sql, const struct battery_type *type, bool *done, struct error *err)
{
    struct protection_limits limits = type->limits;
    AUTO_JSON json_object *given = json_object_new_object();
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++) {
        float limit = *protection_limit_at(&limits, field);
        if (!isnan(limit))
            json_set_number(given, field->name, limit, JSON_EXACT);
    }
    AUTO_ROWS db_rows *rows =
        db_query(db, err, sql, DB_TEXT(type->id), DB_TEXT(chemistry_names[type->cell.chemistry]),
                 DB_REAL(type->cell.capacity_ah), DB_REAL(type->cell.min_v), DB_REAL(type->cell.max_v),
                 DB_INTEGER(type->series), DB_INTEGER(type->parallel), DB_TEXT(json_text(given)));
    *done = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

bool battery_type_insert(struct db *db, const struct battery_type *type, bool *done, struct error *err)
{
    return write_type(db,
                      "insert into battery_types (id, chemistry, capacity_ah, min_v, max_v, series, parallel, limits)"
                      " values ($1, $2, $3, $4, $5, $6, $7, $8::jsonb) on conflict do nothing returning id",
                      type, done, err);
}

bool battery_type_replace(struct db *db, const struct battery_type *type, bool *done, struct error *err)
{
    return write_type(db,
                      "update battery_types set chemistry = $2, capacity_ah = $3, min_v = $4, max_v = $5,"
                      " series = $6, parallel = $7, limits = $8::jsonb where id = $1 returning id",
                      type, done, err);
}

static void read_limits(const char *text, struct battery_type *type)
{
    struct error ignored;
    AUTO_JSON json_object *given = json_parse(text, strlen(text), &ignored);
    protection_limits_unset(&type->limits);
    for (const struct protection_limit_field *field = protection_limit_fields; given && field->name; field++) {
        const json_object *limit = json_object_object_get(given, field->name);
        if (limit)
            *protection_limit_at(&type->limits, field) = (float)json_object_get_double(limit);
    }
    battery_type_fill_limits(type);
}

void battery_type_from_row(const db_rows *rows, int row, struct battery_type *type)
{
    STRING_COPY(type->id, db_text(rows, row, "id"));
    int chemistry = string_index(chemistry_names, db_text(rows, row, "chemistry"));
    type->cell = (struct cell_rating){
        .chemistry = chemistry < 0 ? CHEMISTRY_NMC : (enum chemistry)chemistry,
        .capacity_ah = db_float(rows, row, "capacity_ah"),
        .min_v = db_float(rows, row, "min_v"),
        .max_v = db_float(rows, row, "max_v"),
    };
    type->series = (int)db_integer(rows, row, "series");
    type->parallel = (int)db_integer(rows, row, "parallel");
    read_limits(db_text(rows, row, "limits"), type);
}

bool battery_type_find(struct db *db, const char *id, struct battery_type *type, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, SELECT_TYPES " where id = $1", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    if (*found)
        battery_type_from_row(rows, 0, type);
    return rows != NULL;
}

db_rows *battery_types_list(struct db *db, const struct paging *paging, struct error *err)
{
    return db_query(db, err, SELECT_TYPES " where $2 is null or id > $2 order by id limit $1", DB_PAGING(paging));
}

db_rows *battery_types_all(struct db *db, struct error *err)
{
    return battery_types_list(db, &(struct paging){.limit = INT_MAX - 1}, err);
}

/* Fleets have few types, and neighbours mostly the same. */
void battery_type_among(const db_rows *types, const char *id, struct battery_type *type)
{
    for (int row = 0; strcmp(type->id, id) != 0 && row < db_row_count(types); row++) {
        if (strcmp(db_text(types, row, "id"), id) == 0)
            battery_type_from_row(types, row, type);
    }
}

bool battery_type_match_case(struct db *db, char id[ID_SIZE], bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "select id from battery_types where lower(id) = lower($1 collate \"C\") order by id <> $1",
                 DB_TEXT(id));
    int count = rows ? db_row_count(rows) : 0;
    *found = count == 1 || (count > 1 && strcmp(db_text(rows, 0, "id"), id) == 0);
    if (*found)
        string_copy(id, ID_SIZE, db_text(rows, 0, "id"));
    return rows != NULL;
}

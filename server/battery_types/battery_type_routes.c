#include "server/battery_types/battery_type_routes.h"

#include "common/wire/limit_fields.h"
#include "common/wire/topics.h"
#include "common/wire/type_checks.h"
#include "server/battery_types/battery_types.h"
#include "server/http/list.h"
#include "server/http/route.h"

#include <stdio.h>
#include <string.h>

static json_object *type_json(struct battery_type *type)
{
    json_object *object = json_object_new_object(), *limits = json_object_new_object();
    json_set_string(object, "id", type->id);
    json_set_string(object, "chemistry", chemistry_names[type->cell.chemistry]);
    json_set_number(object, "capacity_ah", type->cell.capacity_ah, JSON_EXACT);
    json_set_number(object, "min_v", type->cell.min_v, JSON_EXACT);
    json_set_number(object, "max_v", type->cell.max_v, JSON_EXACT);
    json_set_integer(object, "series", type->series);
    json_set_integer(object, "parallel", type->parallel);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
        json_set_number(limits, field->name, *protection_limit_at(&type->limits, field), JSON_EXACT);
    json_set(object, "limits", limits);
    return object;
}

static bool read_limits(const json_object *body, struct protection_limits *limits, struct error *err)
{
    protection_limits_unset(limits);
    json_object *given;
    if (!json_get(body, "limits", JSON_OPTIONAL, json_type_object, &given, err))
        return false;
    if (!given)
        return true;

    const char *names[sizeof *limits / sizeof(float) + 1] = {0};
    int count = 0;
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++) {
        names[count++] = field->name;
        if (!json_get_float(given, field->name, JSON_OPTIONAL, field->min, field->max,
                            protection_limit_at(limits, field), err))
            return false;
    }
    return json_only_keys(given, names, err);
}

static bool read_ratings(const json_object *body, struct battery_type *type, struct error *err)
{
    int chemistry;
    int64_t series, parallel;
    struct cell_rating *cell = &type->cell;
    if (!json_get_choice(body, "chemistry", JSON_REQUIRED, chemistry_names, &chemistry, err) ||
        !json_get_float(body, "capacity_ah", JSON_REQUIRED, CELL_MIN_AH, CELL_MAX_AH, &cell->capacity_ah, err) ||
        !json_get_float(body, "min_v", JSON_REQUIRED, CELL_MIN_V, CELL_MAX_V, &cell->min_v, err) ||
        !json_get_float(body, "max_v", JSON_REQUIRED, CELL_MIN_V, CELL_MAX_V, &cell->max_v, err) ||
        !json_get_integer(body, "series", JSON_REQUIRED, 1, BANKS_MAX, &series, err) ||
        !json_get_integer(body, "parallel", JSON_REQUIRED, 1, PARALLEL_MAX, &parallel, err))
        return false;
    cell->chemistry = (enum chemistry)chemistry;
    type->series = (int)series;
    type->parallel = (int)parallel;
    return true;
}

/* `given` keeps only the limits that the body has, and `whole` has them all. */
static bool read_type(struct request *request, struct battery_type *given, struct battery_type *whole)
{
    static const char *const keys[] = {"id",     "chemistry", "capacity_ah", "min_v", "max_v",
                                       "series", "parallel",  "limits",      NULL};
    struct error *err = &request->err;
    AUTO_JSON json_object *body = request_json(request);
    STRING_COPY(given->id, request->id);
    if (!body || !json_only_keys(body, keys, err) ||
        !json_get_string(body, "id", *request->id ? JSON_OPTIONAL : JSON_REQUIRED, given->id, ID_SIZE, err) ||
        !id_check("id", given->id, err) || !read_ratings(body, given, err) || !read_limits(body, &given->limits, err))
        return false;
    if (*request->id && strcmp(given->id, request->id) != 0)
        return error_set(err, "id: cannot be changed");

    *whole = *given;
    battery_type_fill_limits(whole);
    const char *problem = battery_type_problem(whole);
    return !problem || error_set(err, "%s", problem);
}

struct reply battery_types_post(struct request *request)
{
    struct battery_type given = {0}, whole;
    bool done;
    if (!read_type(request, &given, &whole))
        return reply_invalid(request);
    if (!battery_type_insert(request->db, &given, &done, &request->err))
        return reply_failed(request);
    if (!done)
        return reply_problem(MHD_HTTP_CONFLICT, "id: there is already a battery type called '%s'", given.id);
    char location[sizeof API_ROOT "/battery-types/" + ID_SIZE];
    snprintf(location, sizeof location, API_ROOT "/battery-types/%s", given.id);
    return reply_with_header(reply_json(MHD_HTTP_CREATED, type_json(&whole)), MHD_HTTP_HEADER_LOCATION, location);
}

struct reply battery_type_put(struct request *request)
{
    struct battery_type given = {0}, whole;
    bool done;
    if (!read_type(request, &given, &whole))
        return reply_invalid(request);
    if (!battery_type_replace(request->db, &given, &done, &request->err))
        return reply_failed(request);
    return done ? reply_json(MHD_HTTP_OK, type_json(&whole)) : reply_unknown(request, "battery type");
}

struct reply battery_type_get(struct request *request)
{
    struct battery_type type;
    bool found;
    if (!battery_type_find(request->db, request->id, &type, &found, &request->err))
        return reply_failed(request);
    return found ? reply_json(MHD_HTTP_OK, type_json(&type)) : reply_unknown(request, "battery type");
}

static json_object *type_item(const db_rows *rows, int row)
{
    struct battery_type type;
    battery_type_from_row(rows, row, &type);
    return type_json(&type);
}

static bool fill_types(struct db *db, const void *filter, struct page *page, struct error *err)
{
    (void)filter;
    return page_take(page, battery_types_list(db, &page->paging, err), type_item);
}

static json_object *type_shape(struct request *request)
{
    (void)request;
    return type_json(&(struct battery_type){0});
}

struct reply battery_types_get(struct request *request)
{
    static const struct listing listing = {"battery-types", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_types, type_shape};
    return reply_list(request, &listing, NULL, 0);
}

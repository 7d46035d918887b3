#include "server/gbfs/gbfs_routes.h"

#include "common/base/clock.h"
#include "server/gbfs/gbfs.h"
#include "server/http/route.h"

#include <math.h>
#include <string.h>

enum {
    DESCRIPTION_TTL_S = 300,
    DEGREE_DECIMALS = 6,
    METRES_PER_KM = 1000,
    RANGE_STEP_M = 100, /* finer figures would help to recognise a vehicle under its next id */
};

/* Appends the member "data". */
typedef bool feed_writer(struct request *request, const struct settings *settings, struct text *out);

static bool add_tree(struct text *out, json_object *tree)
{
    text_add(out, json_text(tree));
    json_object_put(tree);
    return true;
}

static json_object *list_of_one(json_object *item)
{
    json_object *list = json_object_new_array();
    json_append(list, item);
    return list;
}

static json_object *object_of_one(const char *key, json_object *member)
{
    json_object *object = json_object_new_object();
    json_set(object, key, member);
    return object;
}

static bool write_discovery(struct request *request, const struct settings *settings, struct text *out)
{
    (void)request;
    static const char *const names[] = {"system_information", "vehicle_types", "vehicle_status"};
    int length = (int)strlen(settings->gbfs_url);
    while (length > 0 && settings->gbfs_url[length - 1] == '/')
        length--;
    json_object *feeds = json_object_new_array();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        AUTO_TEXT struct text url = {0};
        text_printf(&url, "%.*s" GBFS_ROOT "/%s.json", length, settings->gbfs_url, names[i]);
        json_object *feed = object_of_one("name", json_object_new_string(names[i]));
        json_set_string(feed, "url", text_string(&url));
        json_append(feeds, feed);
    }
    return add_tree(out, object_of_one("feeds", feeds));
}

static bool write_system(struct request *request, const struct settings *settings, struct text *out)
{
    (void)request;
    json_object *name = object_of_one("text", json_object_new_string(settings->gbfs_name));
    json_set_string(name, "language", settings->gbfs_language);

    json_object *system = json_object_new_object();
    json_set_string(system, "system_id", settings->gbfs_system_id);
    json_set(system, "languages", list_of_one(json_object_new_string(settings->gbfs_language)));
    json_set(system, "name", list_of_one(name));
    json_set_string(system, "opening_hours", settings->gbfs_opening_hours);
    json_set_string(system, "feed_contact_email", settings->gbfs_contact_email);
    json_set_string(system, "timezone", settings->gbfs_timezone);
    return add_tree(out, system);
}

static bool write_types(struct request *request, const struct settings *settings, struct text *out)
{
    AUTO_ROWS db_rows *rows = gbfs_types_list(request->db, settings, &request->err);
    if (!rows)
        return false;
    bool has_pedals = strstr(settings->gbfs_form_factor, "bicycle");
    json_object *types = json_object_new_array();
    for (int row = 0; row < db_row_count(rows); row++) {
        json_object *type = json_object_new_object();
        json_set_string(type, "vehicle_type_id", db_text(rows, row, "id"));
        json_set_string(type, "form_factor", settings->gbfs_form_factor);
        json_set_string(type, "propulsion_type", has_pedals ? "electric_assist" : "electric");
        json_set_number(type, "max_range_meters", ceil(db_double(rows, row, "range_km")) * METRES_PER_KM, 0);
        json_append(types, type);
    }
    return add_tree(out, object_of_one("vehicle_types", types));
}

static void add_number(struct text *out, const char *start, double value, int decimals)
{
    if (isnan(value))
        return;
    text_add(out, start);
    text_add_number(out, value, decimals);
}

/* Nothing may be added that outlasts the id. Even last_reported would: each vehicle reports at its own recognisable
 * times. */
static void add_vehicle(struct text *out, const db_rows *rows, int row)
{
    double range_m = round(db_double(rows, row, "range_km") * METRES_PER_KM);
    text_add(out, row > 0 ? ",{\"vehicle_id\":\"" : "{\"vehicle_id\":\"");
    text_add(out, db_text(rows, row, "public_id"));
    text_add(out, "\",\"vehicle_type_id\":\"");
    text_add(out, db_text(rows, row, "battery_type"));
    text_add(out, db_bool(rows, row, "is_reserved") ? "\",\"is_reserved\":true" : "\",\"is_reserved\":false");
    text_add(out, db_bool(rows, row, "is_disabled") ? ",\"is_disabled\":true" : ",\"is_disabled\":false");
    add_number(out, ",\"lat\":", db_double(rows, row, "lat"), DEGREE_DECIMALS);
    add_number(out, ",\"lon\":", db_double(rows, row, "lon"), DEGREE_DECIMALS);
    add_number(out, ",\"current_range_meters\":", floor(range_m / RANGE_STEP_M) * RANGE_STEP_M, 0);
    add_number(out, ",\"current_fuel_percent\":", db_double(rows, row, "soc_pct") / 100, 2);
    text_add(out, "}");
}

/* Written directly, like the map. Ids need no escaping. */
static bool write_vehicles(struct request *request, const struct settings *settings, struct text *out)
{
    AUTO_ROWS db_rows *rows = gbfs_vehicles_list(request->db, settings, &request->err);
    text_add(out, "{\"vehicles\":[");
    for (int row = 0; rows && row < db_row_count(rows); row++)
        add_vehicle(out, rows, row);
    text_add(out, "]}");
    return rows != NULL;
}

static struct reply reply_feed(struct request *request, feed_writer *write, int ttl_s)
{
    struct settings settings;
    if (!request->db || !settings_load(request->db, &settings, &request->err))
        return reply_failed(request);
    if (!settings.gbfs_enabled)
        return reply_problem(MHD_HTTP_NOT_FOUND, "the public feed is off; an admin can set gbfs_enabled");

    AUTO_TEXT struct text out = {.limit = INT32_MAX};
    struct timestamp now = timestamp_format(clock_utc_ms());
    text_printf(&out,
                "{\"last_updated\":\"%.*sZ\",\"ttl\":%d,\"version\":\"3.0\",\"data\":", (int)strcspn(now.text, ".Z"),
                now.text, ttl_s);
    if (!write(request, &settings, &out))
        return reply_failed(request);
    text_add(&out, "}\n");
    return reply_with_header(reply_bytes(MHD_HTTP_OK, "application/json", out.data, out.length),
                             MHD_HTTP_HEADER_ACCESS_CONTROL_ALLOW_ORIGIN, "*");
}

struct reply gbfs_discovery_get(struct request *request)
{
    return reply_feed(request, write_discovery, DESCRIPTION_TTL_S);
}

struct reply gbfs_system_get(struct request *request)
{
    return reply_feed(request, write_system, DESCRIPTION_TTL_S);
}

struct reply gbfs_types_get(struct request *request)
{
    return reply_feed(request, write_types, DESCRIPTION_TTL_S);
}

struct reply gbfs_vehicles_get(struct request *request)
{
    return reply_feed(request, write_vehicles, 0);
}

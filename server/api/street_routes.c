/* The map, the swap list and rental states. */
#include "common/battery/event.h"
#include "server/api/list.h"
#include "server/api/routes.h"
#include "server/store/street.h"

#include <math.h>

enum {
    MAP_DEGREE_DECIMALS = 5, /* about a metre */
    MAX_DISTANCE_KM = 20100,
};

static void add_map_row(struct text *out, const db_rows *rows, int row)
{
    float soc_pct = db_float(rows, row, "soc_pct");
    text_add(out, row > 0 ? ",[\"" : "[\"");
    text_add(out, db_text(rows, row, "id"));
    text_add(out, "\",");
    text_add_number(out, db_double(rows, row, "lat"), MAP_DEGREE_DECIMALS);
    text_add(out, ",");
    text_add_number(out, db_double(rows, row, "lon"), MAP_DEGREE_DECIMALS);
    text_add(out, isnan(soc_pct) ? ",null" : ",");
    text_add_number(out, soc_pct, 0);
    if (db_is_null(rows, row, "severity"))
        text_add(out, ",null");
    else
        text_printf(out, ",\"%s\"", severity_names[db_integer(rows, row, "severity")]);
    text_add(out, db_bool(rows, row, "online") ? ",true]" : ",false]");
}

/* Written directly, as a tree of the whole fleet would take far more time and memory. An id needs no escaping. */
struct reply fleet_map_get(struct request *request)
{
    AUTO_ROWS db_rows *rows = street_map(request->db, request_online_since_ms(request), &request->err);
    if (!rows)
        return reply_failed(request);
    AUTO_TEXT struct text out = {.limit = INT32_MAX};
    text_add(&out, "{\"columns\":[\"id\",\"lat\",\"lon\",\"soc_pct\",\"severity\",\"online\"],\"rows\":[");
    for (int row = 0; row < db_row_count(rows); row++)
        add_map_row(&out, rows, row);
    text_add(&out, "]}\n");
    return reply_bytes(MHD_HTTP_OK, "application/json", out.data, out.length);
}

static json_object *swap_shape(int bank_count)
{
    (void)bank_count;
    return swap_json(NULL, 0);
}

static bool fill_swaps(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, swaps_list(db, filter, &page->paging, err), swap_json);
}

static bool read_swap_filter(struct request *request, struct swap_filter *filter)
{
    static const char *const sort_names[] = {"urgency", "distance", NULL};
    int sort = 0;
    if (!query_number(request, "lat", -90, 90, &filter->lat) ||
        !query_number(request, "lon", -180, 180, &filter->lon) ||
        !query_number(request, "within_km", 0, MAX_DISTANCE_KM, &filter->within_km) ||
        !query_text(request, "battery_type", filter->battery_type, sizeof filter->battery_type) ||
        !query_choice(request, "sort", sort_names, &sort))
        return false;
    filter->by_distance = sort > 0;
    bool needs_point = filter->by_distance || !isnan(filter->within_km) || !isnan(filter->lat) || !isnan(filter->lon);
    return !needs_point || !isnan(filter->lat + filter->lon) ||
           error_set(&request->err, "%s: a distance needs both lat and lon", isnan(filter->lat) ? "lat" : "lon");
}

struct reply swaps_get(struct request *request)
{
    static const struct listing listing = {"swaps", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_swaps, swap_shape};
    struct swap_filter filter = {
        .online_since_ms = request_online_since_ms(request), .lat = NAN, .lon = NAN, .within_km = NAN};
    if (!read_swap_filter(request, &filter))
        return reply_invalid(request);
    if (!settings_load(request->db, &filter.settings, &request->err))
        return reply_failed(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

static const char *const rental_keys[] = {"state", NULL};

static json_object *rental_json(const db_rows *rows, int row)
{
    return db_json(rows, row, rental_keys);
}

static struct reply reply_rental(struct request *request, const char *new_state)
{
    return reply_row(request, MHD_HTTP_OK, rental_exchange(request->db, request->id, new_state, &request->err),
                     rental_json, "vehicle");
}

struct reply rental_get(struct request *request)
{
    return reply_rental(request, NULL);
}

struct reply rental_put(struct request *request)
{
    int state = 0;
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, rental_keys, &request->err) ||
        !json_get_choice(body, "state", JSON_REQUIRED, rental_state_names, &state, &request->err))
        return reply_invalid(request);
    return reply_rental(request, rental_state_names[state]);
}

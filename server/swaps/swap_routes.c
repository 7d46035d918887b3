#include "server/swaps/swap_routes.h"

#include "server/http/list.h"
#include "server/swaps/swaps.h"

#include <math.h>

enum {
    MAX_DISTANCE_KM = 20100
};

static json_object *swap_shape(struct request *request)
{
    (void)request;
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

#include "server/packs/pack_routes.h"

#include "server/http/list.h"
#include "server/http/members.h"
#include "server/packs/packs.h"
#include "server/vehicles/vehicle_routes.h"

#include <math.h>

static json_object *pack_json(const struct pack *pack)
{
    json_object *object = json_object_new_object();
    json_set_string(object, "id", pack->id);
    json_set_string(object, "battery_type", pack->battery_type);
    json_set_string(object, "vehicle_id", pack->mounted ? pack->last_vehicle_id : NULL);
    json_set_string(object, "last_vehicle_id", pack->last_vehicle_id);
    set_time(object, "first_seen", pack->first_seen_ms);
    set_time(object, "time", pack->time_ms);
    set_latest(object, &pack->latest, OF_PACK);
    return object;
}

struct reply pack_get(struct request *request)
{
    struct pack pack;
    bool found;
    if (!pack_find(request->db, request->id, &pack, &found, &request->err))
        return reply_failed(request);
    return found ? reply_json(MHD_HTTP_OK, pack_json(&pack)) : reply_unknown(request, "pack");
}

static json_object *pack_item(const db_rows *rows, int row)
{
    struct pack pack;
    pack_from_row(rows, row, &pack);
    return pack_json(&pack);
}

static bool fill_packs(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, packs_list(db, filter, &page->paging, err), pack_item);
}

static json_object *pack_shape(struct request *request)
{
    int bank_count;
    if (!request_max_banks(request, &bank_count))
        return NULL;
    return pack_json(&(struct pack){.latest = {.sample_count = 1, .bank_count = bank_count}});
}

struct reply packs_get(struct request *request)
{
    static const struct listing listing = {"packs", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_packs, pack_shape};
    struct pack_filter filter = {.soh_below_pct = NAN};
    if (!query_text(request, "battery_type", filter.battery_type, sizeof filter.battery_type) ||
        !query_number(request, "soh_below_pct", 0, 200, &filter.soh_below_pct))
        return reply_invalid(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

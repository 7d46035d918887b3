#include "server/boxes/box_routes.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"
#include "server/boxes/devices.h"
#include "server/boxes/ignored_members.h"
#include "server/http/list.h"
#include "server/http/members.h"
#include "server/ingest/sample_reader.h"
#include "server/vehicles/vehicle_routes.h"

#include <string.h>

struct reply samples_post(struct request *request)
{
    AUTO_DELIVERY struct box_delivery delivery = {.arrival_ms = clock_utc_ms(),
                                                  .kept_days = request->server->config.reports_days};
    struct json_items items = {.bytes = text_string(request->body), .size = request->body->length};
    for (int index = 0;; index++) {
        if (!json_items_next(&items, &request->err))
            return reply_invalid(request);
        if (!items.item)
            break;
        if (index == DELIVERY_MAX_SAMPLES)
            return reply_problem(MHD_HTTP_CONTENT_TOO_LARGE, "there are more than %d samples; send them in parts",
                                 DELIVERY_MAX_SAMPLES);
        box_delivery_add_json(&delivery, index, NULL, items.item, items.item_size);
    }
    if (!box_delivery_store(&delivery, request->db, &request->err))
        return reply_failed(request);
    return reply_json(MHD_HTTP_OK, box_delivery_json(&delivery));
}

struct reply vehicle_device_put(struct request *request)
{
    static const char *const keys[] = {"device_id", NULL};
    char device_id[ID_SIZE] = "", holder[ID_SIZE];
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, &request->err) ||
        !json_get_string(body, keys[0], JSON_OPTIONAL, device_id, sizeof device_id, &request->err) ||
        (json_object_object_get(body, keys[0]) && !id_check(keys[0], device_id, &request->err)))
        return reply_invalid(request);
    struct vehicle vehicle;
    struct reply refusal;
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;
    if (!device_find_vehicle(request->db, device_id, holder, &request->err))
        return reply_failed(request);
    if (*holder && strcmp(holder, request->id) != 0)
        return reply_problem(MHD_HTTP_CONFLICT, "device_id: the vehicle '%s' has it already", holder);
    return device_assign(request->db, request->id, device_id, &request->err) ? vehicle_get(request)
                                                                             : reply_failed(request);
}

/* Both lists. With no rows, an item is a shape. */

static void set_seen(json_object *item, const db_rows *rows, int row)
{
    set_time(item, "first_seen", rows ? db_time(rows, row, "first_seen") : NO_TIME);
    set_time(item, "last_seen", rows ? db_time(rows, row, "last_seen") : NO_TIME);
}

static json_object *device_item(const db_rows *rows, int row)
{
    json_object *item = json_object_new_object();
    json_set_string(item, "device_id", rows ? db_text(rows, row, "device_id") : "");
    set_seen(item, rows, row);
    json_set_integer(item, "samples", rows ? db_integer(rows, row, "samples") : 0);
    return item;
}

static json_object *device_shape(struct request *request)
{
    (void)request;
    return device_item(NULL, 0);
}

static bool fill_devices(struct db *db, const void *filter, struct page *page, struct error *err)
{
    (void)filter;
    return page_take(page, unknown_devices_list(db, &page->paging, err), device_item);
}

struct reply unknown_devices_get(struct request *request)
{
    static const struct listing listing = {"unknown-devices", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_devices,
                                           device_shape};
    return reply_list(request, &listing, "", 1);
}

static json_object *member_item(const db_rows *rows, int row)
{
    json_object *item = json_object_new_object();
    json_set_string(item, "field", rows ? db_text(rows, row, "field") : "");
    json_set_string(item, "detail", rows ? db_text(rows, row, "detail") : "");
    json_set_bool(item, "unknown", rows && db_bool(rows, row, "is_unknown"));
    set_seen(item, rows, row);
    return item;
}

static json_object *member_shape(struct request *request)
{
    (void)request;
    return member_item(NULL, 0);
}

static bool fill_members(struct db *db, const void *vehicle_id, struct page *page, struct error *err)
{
    return page_take(page, ignored_members_list(db, vehicle_id, &page->paging, err), member_item);
}

struct reply ignored_members_get(struct request *request)
{
    static const struct listing listing = {"ignored-members", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_members,
                                           member_shape};
    struct vehicle vehicle;
    struct reply refusal;
    return request_vehicle(request, &vehicle, &refusal) ? reply_list(request, &listing, request->id, sizeof request->id)
                                                        : refusal;
}

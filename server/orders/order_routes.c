#include "server/orders/order_routes.h"

#include "server/orders/orders.h"
#include "server/vehicles/vehicle_routes.h"

#include <math.h>

struct reply orders_get(struct request *request)
{
    struct vehicle vehicle;
    struct reply refusal;
    struct orders orders;
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;
    if (!orders_find(request->db, request->id, &orders, &request->err))
        return reply_failed(request);

    json_object *object = json_object_new_object();
    json_set_number(object, "speed_cap_kmh", orders.speed_cap_kmh, JSON_EXACT);
    json_set_number(object, "destination_km", orders.destination_km, JSON_EXACT);
    json_set_integer(object, "revision", orders.revision);
    json_set_bool(object, "confirmed", vehicle.latest.orders_revision >= orders.revision);
    return reply_json(MHD_HTTP_OK, object);
}

static bool read_change(struct request *request, struct orders_change *change)
{
    static const char *const keys[] = {"speed_cap_kmh", "destination_km", "reset_latch", NULL};
    struct error *err = &request->err;
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, err))
        return false;
    *change = (struct orders_change){
        .sets_cap = json_object_object_get_ex(body, "speed_cap_kmh", NULL),
        .sets_destination = json_object_object_get_ex(body, "destination_km", NULL),
        .speed_cap_kmh = NAN,
        .destination_km = NAN,
    };
    return json_get_float(body, "speed_cap_kmh", JSON_OPTIONAL, 0, ORDERS_MAX_CAP_KMH, &change->speed_cap_kmh, err) &&
           json_get_float(body, "destination_km", JSON_OPTIONAL, 0, ORDERS_MAX_DESTINATION_KM, &change->destination_km,
                          err) &&
           json_get_bool(body, "reset_latch", JSON_OPTIONAL, &change->resets, err);
}

struct reply orders_patch(struct request *request)
{
    struct orders_change change;
    struct vehicle vehicle;
    struct reply refusal;
    if (!read_change(request, &change))
        return reply_invalid(request);
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;
    if (!orders_change(request->db, request->id, &change, &request->err))
        return reply_failed(request);
    return orders_get(request);
}

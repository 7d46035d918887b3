#include "common/wire/orders.h"

#include <math.h>

#define MAX_REVISION (INT64_C(1) << 53)

const struct orders no_orders = {.speed_cap_kmh = NAN, .destination_km = NAN};

json_object *orders_write(const struct orders *orders)
{
    json_object *object = json_object_new_object();
    json_set_integer(object, "format", ORDERS_FORMAT);
    json_set_integer(object, "revision", orders->revision);
    json_set_number(object, "speed_cap_kmh", orders->speed_cap_kmh, JSON_EXACT);
    json_set_number(object, "destination_km", orders->destination_km, JSON_EXACT);
    json_set_integer(object, "destination_revision", orders->destination_revision);
    json_set_integer(object, "reset_revision", orders->reset_revision);
    return object;
}

bool orders_read(const json_object *object, struct orders *orders, struct error *err)
{
    int64_t format;
    *orders = no_orders;
    return json_get_integer(object, "format", JSON_REQUIRED, ORDERS_FORMAT, ORDERS_FORMAT, &format, err) &&
           json_get_integer(object, "revision", JSON_REQUIRED, 0, MAX_REVISION, &orders->revision, err) &&
           json_get_float(object, "speed_cap_kmh", JSON_OPTIONAL, 0, ORDERS_MAX_CAP_KMH, &orders->speed_cap_kmh, err) &&
           json_get_float(object, "destination_km", JSON_OPTIONAL, 0, ORDERS_MAX_DESTINATION_KM,
                          &orders->destination_km, err) &&
           json_get_integer(object, "destination_revision", JSON_OPTIONAL, 0, MAX_REVISION,
                            &orders->destination_revision, err) &&
           json_get_integer(object, "reset_revision", JSON_OPTIONAL, 0, MAX_REVISION, &orders->reset_revision, err);
}

/* An operator's remote commands to one vehicle. They are sent whole, as JSON, so only the latest matters; the vehicle's
 * reports give the revision that it has applied. */
#pragma once

#include "common/base/json.h"

enum {
    ORDERS_FORMAT = 1,
    ORDERS_MAX_BYTES = 4096,
};

#define ORDERS_MAX_CAP_KMH 200.0f
#define ORDERS_MAX_DESTINATION_KM 1000.0f

struct orders {
    int64_t revision;             /* only rises; 0 for no orders */
    float speed_cap_kmh;          /* or NAN */
    float destination_km;         /* from where the vehicle first receives it; or NAN */
    int64_t destination_revision; /* the one that set it, so that a later order does not start the trip again */
    int64_t reset_revision;       /* the last one that asked to release the over-current latch */
};

extern const struct orders no_orders;

json_object *orders_write(const struct orders *orders);

/* Unknown members are ignored. */
MUST_CHECK bool orders_read(const json_object *object, struct orders *orders, struct error *err);

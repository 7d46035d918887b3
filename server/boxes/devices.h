/* Boxes' own ids, such as an IMEI: which vehicle has each, and those that have been heard and belong to none. */
#pragma once

#include "server/boxes/box_store.h"
#include "server/db/paging.h"

enum {
    UNKNOWN_DEVICES_MAX = 20000, /* no more are noted until some are adopted, or have been silent for the days below */
    UNKNOWN_DEVICES_DAYS = 30,
};

/* Gives each sample that names a device its vehicle's id, or else refuses it and notes the device as unknown. */
MUST_CHECK bool devices_resolve(struct db *db, struct box_delivery *delivery, struct error *err);

/* `vehicle_id` is empty if no vehicle has it. */
MUST_CHECK bool device_find_vehicle(struct db *db, const char *device_id, char vehicle_id[ID_SIZE], struct error *err);

/* An empty id takes the vehicle's away. One that another vehicle has is DB_BAD_DATA. */
MUST_CHECK bool device_assign(struct db *db, const char *vehicle_id, const char *device_id, struct error *err);

/* Adds a vehicle that has a box and no keys, or lets a retired one back in. */
MUST_CHECK bool box_enrol(struct db *db, const char *vehicle_id, const char *battery_type, struct error *err);

/* By id: "device_id", "first_seen", "last_seen" and "samples". */
db_rows *unknown_devices_list(struct db *db, const struct paging *paging, struct error *err);

MUST_CHECK bool unknown_devices_expire(struct db *db, struct error *err);

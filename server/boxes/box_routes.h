/* Samples over HTTP, and what an operator needs to set boxes up. */
#pragma once

#include "server/http/request.h"

enum {
    SAMPLES_MAX_BYTES = 4 << 20
};

struct reply samples_post(struct request *request);
struct reply unknown_devices_get(struct request *request);
struct reply vehicle_device_put(struct request *request);
struct reply ignored_members_get(struct request *request);

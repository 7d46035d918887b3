#pragma once

#include "server/http/request.h"

#define IMPORT_PARAMETERS                                                                                              \
    "name vehicle_id battery_type zone start column unit sign separator decimal date_order encoding header_line"

enum {
    IMPORT_MAX_BODY_BYTES = 1 << 30
};

struct reply imports_post(struct request *request);
struct reply imports_get(struct request *request);
struct reply import_get(struct request *request);

/* Battery types. */
#pragma once

#include "server/http/request.h"

struct reply battery_types_post(struct request *request);
struct reply battery_type_put(struct request *request);
struct reply battery_type_get(struct request *request);
struct reply battery_types_get(struct request *request);

/* What the server says about itself. */
#pragma once

#include "server/http/request.h"

struct reply health_get(struct request *request);
struct reply readiness_get(struct request *request);
struct reply metrics_get(struct request *request);
struct reply description_get(struct request *request);

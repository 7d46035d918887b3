/* A vehicle's orders. */
#pragma once

#include "server/http/request.h"

struct reply orders_get(struct request *request);
struct reply orders_patch(struct request *request);

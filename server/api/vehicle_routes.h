/* For the routes under /vehicles/{id}. */
#pragma once

#include "server/api/request.h"
#include "server/store/vehicles.h"

/* Finds the path's vehicle. If it gives false, return `*refusal`. */
MUST_CHECK bool request_vehicle(struct request *request, struct vehicle *vehicle, struct reply *refusal);

/* TRISTATE_EITHER if it is absent. */
MUST_CHECK bool query_tristate(struct request *request, const char *name, enum tristate *value);

/* Vehicles and their range. */
#pragma once

#include "server/http/request.h"
#include "server/vehicles/vehicles.h"

struct reply vehicle_get(struct request *request);
struct reply vehicle_patch(struct request *request);
struct reply vehicles_get(struct request *request);
struct reply vehicle_range_get(struct request *request);

/* The vehicle that `request->id` names. */
struct reply reply_vehicle(struct request *request, unsigned status);

/* For any route under /vehicles/{id}. Finds the path's vehicle. If it gives false, return `*refusal`. */
MUST_CHECK bool request_vehicle(struct request *request, struct vehicle *vehicle, struct reply *refusal);

/* For a CSV's columns: the most banks that the path's vehicle has, or with none in the path, any vehicle. */
MUST_CHECK bool request_max_banks(struct request *request, int *bank_count);

/* Vehicles joining the fleet, and leaving it. */
#pragma once

#include "server/http/request.h"

struct reply vehicles_post(struct request *request);
struct reply enrolments_post(struct request *request);
struct reply vehicle_retirement_post(struct request *request);

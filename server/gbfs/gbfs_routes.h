/* The public feed, in GBFS 3.0. */
#pragma once

#include "server/http/request.h"

struct reply gbfs_discovery_get(struct request *request);
struct reply gbfs_system_get(struct request *request);
struct reply gbfs_types_get(struct request *request);
struct reply gbfs_vehicles_get(struct request *request);

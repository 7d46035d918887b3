/* The fleet's totals and its map. */
#pragma once

#include "server/http/request.h"

struct reply fleet_get(struct request *request);
struct reply fleet_map_get(struct request *request);

/* A pack's history, vehicles and lifetime record. */
#pragma once

#include "server/http/request.h"

struct reply pack_history_get(struct request *request);
struct reply pack_vehicles_get(struct request *request);
struct reply pack_records_get(struct request *request);
struct reply pack_record_get(struct request *request);

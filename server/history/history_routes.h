/* A vehicle's past: its samples and its events. */
#pragma once

#include "server/http/request.h"

struct reply telemetry_get(struct request *request);
struct reply events_get(struct request *request);

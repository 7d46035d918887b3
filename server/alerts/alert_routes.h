/* Alerts, and acknowledging them. */
#pragma once

#include "server/http/request.h"

struct reply alerts_get(struct request *request);
struct reply alert_get(struct request *request);
struct reply alert_acknowledgement_post(struct request *request);

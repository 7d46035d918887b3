/* The dispatcher's entry in the audit log for each request that changed something, so that no route need see to it. */
#pragma once

#include "server/http/route.h"

/* Does nothing for a GET, or a request that failed. */
void audit_request(const struct request *request, const struct route *route, unsigned status);

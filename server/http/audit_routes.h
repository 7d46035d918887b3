/* The audit log. */
#pragma once

#include "server/http/request.h"

struct reply audit_get(struct request *request);

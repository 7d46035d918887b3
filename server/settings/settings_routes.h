/* The operator's settings. */
#pragma once

#include "server/http/request.h"

struct reply settings_get(struct request *request);
struct reply settings_patch(struct request *request);

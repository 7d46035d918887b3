/* The dashboard's files, which the build puts inside the program. */
#pragma once

#include "server/http/request.h"

struct reply dashboard_get(struct request *request);
struct reply asset_get(struct request *request);

#pragma once

#include "server/http/request.h"

enum {
    IMPORT_MAX_BODY_BYTES = 1 << 30
};

struct reply imports_post(struct request *request);
struct reply imports_get(struct request *request);
struct reply import_get(struct request *request);

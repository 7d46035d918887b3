/* The model registry. */
#pragma once

#include "server/http/request.h"

struct reply model_get(struct request *request);
struct reply model_file_get(struct request *request);
struct reply models_post(struct request *request);
struct reply models_get(struct request *request);

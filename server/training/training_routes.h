/* Queueing and listing trainings. */
#pragma once

#include "server/http/request.h"

struct reply trainings_post(struct request *request);
struct reply training_get(struct request *request);
struct reply trainings_get(struct request *request);

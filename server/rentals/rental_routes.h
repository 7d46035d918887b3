/* A vehicle's rental state. */
#pragma once

#include "server/http/request.h"

struct reply rental_get(struct request *request);
struct reply rental_put(struct request *request);

/* The swap list. */
#pragma once

#include "server/http/request.h"

struct reply swaps_get(struct request *request);

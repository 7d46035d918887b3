/* Packs and their latest state. */
#pragma once

#include "server/http/request.h"

struct reply pack_get(struct request *request);
struct reply packs_get(struct request *request);

/* The table of routes. Each is also described in schema/openapi.yaml; a test holds the two together. */
#pragma once

#include "server/http/route.h"

/* Ends with an empty row. */
extern const struct route routes[];

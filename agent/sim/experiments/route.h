/* A logged ride as a route for a simulated rider: its speed and slope, second by second. */
#pragma once

#include "common/logs/log_reader.h"

enum {
    ROUTE_MAX_S = 12 * 3600,
};

struct route_point {
    float speed_kmh;
    float slope; /* 0 where the log has no altitude */
    float distance_m, altitude_m;
};

/* Starts zeroed. */
struct route {
    struct route_point *points;
    int count;
};

/* Needs time and speed, and refuses a ride that barely moves. A gap in the log becomes a short stop. `route` must be
 * freed whatever the result. */
MUST_CHECK bool route_read(const char *path, const struct log_options *options, struct route *route, struct error *err);

void route_free(struct route *route);

/* One row of the table of routes, which is in server/routes.c. */
#pragma once

#include "server/http/request.h"

#define API_ROOT "/api/v1"
#define GBFS_ROOT "/gbfs/v3"

enum access {
    ACCESS_VIEWER = ROLE_VIEWER,
    ACCESS_OPERATOR = ROLE_OPERATOR,
    ACCESS_ADMIN = ROLE_ADMIN,
    ACCESS_INGEST = ROLE_INGEST, /* or an operator; what it takes is data, and is not audited */
    ACCESS_MONITOR,              /* a viewer, even while the database is away, so the handler must not use it */
    ACCESS_SHARED, /* no token; one reply may serve many (shared_replies.h), and its handler's database may be NULL */
    ACCESS_PUBLIC, /* no token and no database */
};

enum {
    BODY_MAX_BYTES = 64 << 10
};

struct route {
    const char *method;
    const char *path; /* with at most one {id} */
    enum access access;
    struct reply (*handle)(struct request *request);
    const char *parameters;  /* the names that the query may hold, with spaces between; NULL for none */
    unsigned max_body_bytes; /* 0 for BODY_MAX_BYTES */
    bool spools_body;        /* into request->body_file, as it is too large for memory */
    bool takes_input_secret; /* that of the input which {id} names, also by HTTP Basic or as the parameter `secret` */
    bool is_unaudited;       /* it changes nothing, and its body may hold a password */
};

static inline bool route_takes_token(const struct route *route)
{
    return route->access != ACCESS_SHARED && route->access != ACCESS_PUBLIC;
}

/* From a request to its reply: the route, the role and the query's names, and then the handler. */
#pragma once

#include "server/http/route.h"

/* Also sets the request's id. NULL if no route has this method and path. */
const struct route *route_find(struct request *request, const char *method, const char *path);

/* 405 if the path has other methods, and otherwise 404. */
struct reply reply_no_route(const struct request *request, const char *method, const char *path);

/* For a request that has been authenticated (auth.h). */
struct reply dispatch(struct request *request, const struct route *route);

/* Whether the request's token has the route's role, for asking before a long body. */
MUST_CHECK bool dispatch_admits(struct request *request, const struct route *route, struct reply *refusal);

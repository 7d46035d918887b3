/* Routes that anyone may ask for and that need the database. Each has its reply made afresh while that takes little of
 * the time. Beyond that, and while one is being made, askers share the last, which is never more than 2 s old. So the
 * cost of such a route does not grow with the number who ask. Safe from any thread. */
#pragma once

#include "server/http/route.h"

struct reply reply_shared(struct request *request, const struct route *route);

/* Once no request is running. */
void shared_replies_free(void);

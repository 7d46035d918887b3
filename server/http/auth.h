/* Authentication and authorisation. The process keeps the hashes of all tokens, so that it can turn a bad one away
 * before reading a body, and mostly without the database. A known one is still looked up for each request, so that a
 * revocation holds at once. Safe from any thread. */
#pragma once

#include "server/http/route.h"

/* Reads the hashes now, so that no flood of bad tokens can come first. */
MUST_CHECK bool auth_start(struct pool *pool, struct error *err);
void auth_stop(void);

/* Once the headers have arrived. Sets the request's token_hash and borrower, or else the refusal. */
MUST_CHECK bool authenticate(struct request *request, const struct route *route, struct reply *refusal);

/* Once the body has arrived, with the request's database or NULL. Sets its caller, or else the refusal. */
MUST_CHECK bool authorise(struct request *request, const struct route *route, struct reply *refusal);

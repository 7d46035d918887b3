/* One HTTP request, as its handler sees it, and the replies that it can give. */
#pragma once

#include "common/base/json.h"
#include "server/db/tristate.h"
#include "server/http/clients.h"
#include "server/http/tokens.h"
#include "server/runtime/server.h"

#include <microhttpd.h>
#include <stdatomic.h>
#include <stdio.h>

struct request {
    struct server *server;
    struct MHD_Connection *connection;
    struct client *client;
    borrower_id borrower;
    struct token_hash token_hash; /* if the route takes a token */
    struct token caller;          /* likewise */
    struct db *db;                /* see enum access */
    char id[ID_SIZE];             /* the path's {id}, which is a valid id */
    const struct text *body;
    FILE *body_file; /* in place of `body`, if the route spools it; at its end */
    struct error err;
};

struct reply {
    unsigned status;
    struct MHD_Response *response;
    size_t size;         /* of the body, or of the part of it that is in memory */
    atomic_int *sharers; /* NULL until it is shared */
};

/* Reading. Each leaves the variable alone if the parameter is absent. On failure, return reply_invalid. */

const char *query_value(const struct request *request, const char *name); /* NULL if absent */
MUST_CHECK bool query_text(struct request *request, const char *name, char *value, size_t size);
MUST_CHECK bool query_number(struct request *request, const char *name, double min, double max, double *value);
MUST_CHECK bool query_integer(struct request *request, const char *name, int min, int max, int *value);
MUST_CHECK bool query_choice(struct request *request, const char *name, const char *const *names, int *index);

/* Sets TRISTATE_EITHER if it is absent. */
MUST_CHECK bool query_tristate(struct request *request, const char *name, enum tristate *value);

/* `from` and `to`. Sets both, by default to all of time. */
MUST_CHECK bool query_period(struct request *request, int64_t *from_ms, int64_t *to_ms);

/* NULL if absent. */
const char *request_header(const struct request *request, const char *name);

/* The body, which must be a JSON object; NULL on failure. */
json_object *request_json(struct request *request);

/* Vehicles that were heard from since then are online. */
int64_t request_online_since_ms(const struct request *request);

/* Replying */

struct reply reply_bytes(unsigned status, const char *media_type, const void *bytes, size_t size);

/* Takes over `body`. */
struct reply reply_json(unsigned status, json_object *body);

struct reply reply_with_header(struct reply reply, const char *name, const char *value);

/* RFC 9457. A detail that starts with "name: " also gives the member "field". */
struct reply reply_problem(unsigned status, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same with one more member, which it takes over. */
struct reply reply_problem_with(unsigned status, const char *detail, const char *key, json_object *member);

/* 204 */
struct reply reply_done(void);

/* 400, with `request->err`. */
struct reply reply_invalid(const struct request *request);

/* 404 for the path's id. `kind` is a noun such as "vehicle". */
struct reply reply_unknown(const struct request *request, const char *kind);

/* 503 or 500, after the store has failed. `request->err` goes to the log only. */
struct reply reply_failed(const struct request *request);

/* 503, when too many requests are ahead of this one. */
struct reply reply_busy(void);

/* Sending */

/* Adds the headers that every reply has, unless it has them. */
struct reply reply_finished(struct reply reply);

/* One more use of a finished reply. Each use is released. */
struct reply reply_share(struct reply *reply);

/* Takes one that is zeroed. */
void reply_release(struct reply reply);

#include "server/http/dispatch.h"

#include "common/wire/topics.h"
#include "server/http/auditing.h"
#include "server/http/auth.h"
#include "server/http/shared_replies.h"

#include <stdio.h>
#include <string.h>

#define PLACEHOLDER "{id}"

static bool path_matches(const char *pattern, const char *path, char id[ID_SIZE])
{
    const char *placeholder = strstr(pattern, PLACEHOLDER);
    if (!placeholder)
        return strcmp(pattern, path) == 0;
    size_t start = (size_t)(placeholder - pattern);
    if (strncmp(pattern, path, start) != 0)
        return false;
    size_t length = strcspn(path + start, "/");
    if (length >= ID_SIZE || strcmp(placeholder + strlen(PLACEHOLDER), path + start + length) != 0)
        return false;
    snprintf(id, ID_SIZE, "%.*s", (int)length, path + start);
    return id_is_valid(id);
}

const struct route *route_find(struct request *request, const char *method, const char *path)
{
    if (strcmp(method, "HEAD") == 0)
        method = "GET";
    for (const struct route *route = request->server->routes; route->path; route++) {
        if (strcmp(route->method, method) == 0 && path_matches(route->path, path, request->id))
            return route;
    }
    return NULL;
}

struct reply reply_no_route(const struct request *request, const char *method, const char *path)
{
    AUTO_TEXT struct text allowed = {0};
    for (const struct route *route = request->server->routes; route->path; route++) {
        char id[ID_SIZE];
        if (path_matches(route->path, path, id))
            text_printf(&allowed, "%s%s", allowed.length ? ", " : "", route->method);
    }
    if (allowed.length == 0)
        return reply_problem(MHD_HTTP_NOT_FOUND, "there is nothing at %.200s; /openapi.yaml lists the routes", path);
    struct reply reply =
        reply_problem(MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes %s, not %.20s", text_string(&allowed), method);
    return reply_with_header(reply, MHD_HTTP_HEADER_ALLOW, text_string(&allowed));
}

/* The query */

struct query_check {
    struct request *request;
    const char *parameters;
    unsigned seen; /* a bit for each of the parameters */
    bool passed;
};

static int place_among(const char *words, const char *word)
{
    for (int place = 0; words && *words; place++) {
        size_t length = strcspn(words, " ");
        if (length == strlen(word) && strncmp(words, word, length) == 0)
            return place;
        words += length + (words[length] == ' ');
    }
    return -1;
}

/* A misspelt filter must not quietly give everything. */
static enum MHD_Result check_parameter(void *context, enum MHD_ValueKind kind, const char *name, size_t name_size,
                                       const char *value, size_t value_size)
{
    (void)kind;
    struct query_check *check = context;
    struct error *err = &check->request->err;
    if (name_size == 0 && !value)
        return MHD_YES;
    int place = strlen(name) == name_size ? place_among(check->parameters, name) : -1;
    if (place < 0)
        check->passed = error_set(err, "%.64s: there is no such parameter; this route takes %s", name,
                                  check->parameters ? check->parameters : "none");
    else if (check->seen & 1u << place)
        check->passed = error_set(err, "%s: is given twice", name);
    else if (!value || strlen(value) != value_size || !string_is_utf8(value, value_size))
        check->passed = error_set(err, "%s: needs a value, in UTF-8", name);
    else
        check->seen |= 1u << place;
    return check->passed ? MHD_YES : MHD_NO;
}

static struct reply handle_checked(struct request *request, const struct route *route)
{
    struct query_check check = {request, route->parameters, .passed = true};
    MHD_get_connection_values_n(request->connection, MHD_GET_ARGUMENT_KIND, check_parameter, &check);
    return check.passed ? route->handle(request) : reply_invalid(request);
}

/* The handler */

static struct reply handle_for_token(struct request *request, const struct route *route)
{
    if (client_is_over_limit(request->client))
        return reply_busy();
    struct reply reply;
    request->db = pool_take(request->server->pool, request->borrower, &request->err);
    if (authorise(request, route, &reply))
        reply = handle_checked(request, route);
    audit_request(request, route, reply.status);
    pool_give(request->server->pool, request->db);
    request->db = NULL;
    return reply;
}

bool dispatch_admits(struct request *request, const struct route *route, struct reply *refusal)
{
    if (client_is_over_limit(request->client) || !client_work(request->client)) {
        *refusal = reply_busy();
        return false;
    }
    request->db = pool_take(request->server->pool, request->borrower, &request->err);
    bool is_allowed = authorise(request, route, refusal);
    pool_give(request->server->pool, request->db);
    request->db = NULL;
    return is_allowed;
}

struct reply dispatch(struct request *request, const struct route *route)
{
    if (route_takes_token(route))
        return handle_for_token(request, route);
    return route->access == ACCESS_SHARED ? reply_shared(request, route) : route->handle(request);
}

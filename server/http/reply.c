#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/http/request.h"
#include "server/runtime/metrics.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct reply reply_with_header(struct reply reply, const char *name, const char *value)
{
    if (reply.response)
        MHD_add_response_header(reply.response, name, value);
    return reply;
}

struct reply reply_bytes(unsigned status, const char *media_type, const void *bytes, size_t size)
{
    struct reply reply = {status, MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_MUST_COPY),
                          .size = size};
    return reply_with_header(reply, MHD_HTTP_HEADER_CONTENT_TYPE, media_type);
}

static struct reply reply_document(unsigned status, const char *media_type, json_object *body)
{
    AUTO_TEXT struct text line = {0};
    text_add(&line, json_text(body));
    text_add(&line, "\n");
    json_object_put(body);
    return reply_bytes(status, media_type, text_string(&line), line.length);
}

struct reply reply_json(unsigned status, json_object *body)
{
    return reply_document(status, "application/json", body);
}

/* The caller's own bytes may be in it, or half a character where it was cut. */
static void make_valid_text(char *text)
{
    if (string_is_utf8(text, strlen(text)))
        return;
    for (char *c = text; *c; c++) {
        if ((signed char)*c < 0)
            *c = '?';
    }
}

struct reply reply_problem_with(unsigned status, const char *given_detail, const char *key, json_object *member)
{
    char detail[sizeof(struct error)];
    STRING_COPY(detail, given_detail);
    make_valid_text(detail);

    json_object *problem = json_object_new_object();
    json_set_string(problem, "type", "about:blank");
    json_set_string(problem, "title", MHD_get_reason_phrase_for(status));
    json_set_integer(problem, "status", status);
    json_set_string(problem, "detail", detail);
    size_t length = strcspn(detail, ": ");
    bool names_field = length > 0 && detail[length] == ':';
    detail[length] = '\0';
    json_set_string(problem, "field", names_field ? detail : NULL);
    if (key)
        json_set(problem, key, member);
    return reply_document(status, "application/problem+json", problem);
}

struct reply reply_problem(unsigned status, const char *format, ...)
{
    char detail[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    return reply_problem_with(status, detail, NULL, NULL);
}

struct reply reply_done(void)
{
    return (struct reply){MHD_HTTP_NO_CONTENT,
                          .response = MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT)};
}

struct reply reply_invalid(const struct request *request)
{
    return reply_problem(MHD_HTTP_BAD_REQUEST, "%s", request->err.message);
}

struct reply reply_unknown(const struct request *request, const char *kind)
{
    return reply_problem(MHD_HTTP_NOT_FOUND, "there is no %s called '%s'", kind, request->id);
}

static struct reply reply_unavailable(const char *why)
{
    return reply_with_header(reply_problem(MHD_HTTP_SERVICE_UNAVAILABLE, "%s; try again", why),
                             MHD_HTTP_HEADER_RETRY_AFTER, "2");
}

struct reply reply_failed(const struct request *request)
{
    static struct log_budget budget;
    log_limited(&budget, "a request failed: %s", request->err.message);
    if (request->db && request->db->failure != DB_UNAVAILABLE)
        return reply_problem(MHD_HTTP_INTERNAL_SERVER_ERROR, "the server failed; its log says why");
    return reply_unavailable("the database is not available");
}

struct reply reply_busy(void)
{
    metric_add(METRIC_HTTP_REFUSED_BUSY, 1);
    return reply_unavailable("the server has too many requests in hand");
}

static struct reply reply_with_default(struct reply reply, const char *name, const char *value)
{
    bool has_it = reply.response && MHD_get_response_header(reply.response, name);
    return has_it ? reply : reply_with_header(reply, name, value);
}

struct reply reply_finished(struct reply reply)
{
    reply_with_default(reply, "X-Content-Type-Options", "nosniff");
    return reply_with_default(reply, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
}

struct reply reply_share(struct reply *reply)
{
    if (!reply->sharers) {
        reply->sharers = memory_new(1, sizeof *reply->sharers);
        atomic_init(reply->sharers, 1);
    }
    atomic_fetch_add(reply->sharers, 1);
    return *reply;
}

void reply_release(struct reply reply)
{
    if (reply.sharers && atomic_fetch_sub(reply.sharers, 1) > 1)
        return;
    free(reply.sharers);
    if (reply.response)
        MHD_destroy_response(reply.response);
}

#include "server/inputs/input_routes.h"

#include "common/wire/topics.h"
#include "server/http/list.h"
#include "server/inputs/inputs.h"

#include <stdio.h>
#include <string.h>

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:[]"

enum {
    HOST_MAX_BYTES = 260
};

struct origin {
    char text[sizeof "https://" + HOST_MAX_BYTES];
};

/* As the admin reached this server. Empty if that is not known, which leaves a URL as only its path. */
static struct origin origin_of(const struct request *request)
{
    struct origin origin = {""};
    const char *host = request_header(request, MHD_HTTP_HEADER_HOST);
    const char *forwarded = request_header(request, "X-Forwarded-Proto");
    bool is_secure = *request->server->config.http_cert_path || (forwarded && strcasecmp(forwarded, "https") == 0);
    if (host && *host && strlen(host) <= HOST_MAX_BYTES && !host[strspn(host, HOST_CHARACTERS)])
        snprintf(origin.text, sizeof origin.text, "%s://%s", is_secure ? "https" : "http", host);
    return origin;
}

static json_object *input_shape(struct request *request)
{
    (void)request;
    return input_json(NULL, 0);
}

static bool fill_inputs(struct db *db, const void *filter, struct page *page, struct error *err)
{
    const struct origin *origin = filter;
    return page_take(page, inputs_list(db, "", origin->text, &page->paging, err), input_json);
}

struct reply inputs_get(struct request *request)
{
    static const struct listing listing = {"inputs", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_inputs, input_shape};
    struct origin origin = origin_of(request);
    return reply_list(request, &listing, &origin, sizeof origin);
}

/* `secret` may be NULL. */
static struct reply reply_input(struct request *request, unsigned status, const char *id, const char *secret)
{
    AUTO_ROWS db_rows *rows =
        inputs_list(request->db, id, origin_of(request).text, &(struct paging){.limit = 1}, &request->err);
    if (!rows)
        return reply_failed(request);
    if (db_row_count(rows) == 0)
        return reply_unknown(request, "input");
    json_object *object = input_json(rows, 0);
    if (secret)
        json_set_string(object, "secret", secret);
    return reply_json(status, object);
}

struct reply input_get(struct request *request)
{
    return reply_input(request, MHD_HTTP_OK, request->id, NULL);
}

static bool read_input(struct request *request, struct input *input)
{
    static const char *const keys[] = {"id", "format", "map", "messages_key", NULL};
    struct error *err = &request->err;
    int kind;
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, err) ||
        !json_get_string(body, "id", JSON_REQUIRED, input->id, sizeof input->id, err) ||
        !id_check("id", input->id, err) ||
        !json_get_choice(body, "format", JSON_REQUIRED, input_format_names, &kind, err))
        return false;
    input->format.kind = (enum format_kind)kind;
    return input_format_read(body, &input->format, err);
}

struct reply inputs_post(struct request *request)
{
    struct input input = {0};
    char secret[TOKEN_SECRET_SIZE];
    enum input_insertion outcome;
    if (!read_input(request, &input))
        return reply_invalid(request);
    if (!input_insert(request->db, &input, secret, &outcome, &request->err))
        return reply_failed(request);
    if (outcome == INPUT_ID_TAKEN)
        return reply_problem(MHD_HTTP_CONFLICT, "id: there is already an input called '%s'", input.id);
    if (outcome == INPUT_NO_ROOM)
        return reply_problem(MHD_HTTP_CONFLICT, "there can be only %d inputs; remove one first", INPUTS_MAX);
    return reply_input(request, MHD_HTTP_CREATED, input.id, secret);
}

struct reply input_patch(struct request *request)
{
    static const char *const keys[] = {"map", "messages_key", NULL};
    struct input input;
    bool found;
    if (!input_find(request->db, request->id, &input, &found, &request->err))
        return reply_failed(request);
    if (!found)
        return reply_unknown(request, "input");
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, &request->err) || !input_format_read(body, &input.format, &request->err))
        return reply_invalid(request);
    return input_update(request->db, &input, &request->err) ? input_get(request) : reply_failed(request);
}

struct reply input_remove(struct request *request)
{
    bool found;
    if (!input_delete(request->db, request->id, &found, &request->err))
        return reply_failed(request);
    return found ? reply_done() : reply_unknown(request, "input");
}

struct reply input_secret_post(struct request *request)
{
    char secret[TOKEN_SECRET_SIZE];
    bool found;
    if (!input_replace_secret(request->db, request->id, secret, &found, &request->err))
        return reply_failed(request);
    return found ? reply_input(request, MHD_HTTP_CREATED, request->id, secret) : reply_unknown(request, "input");
}

#include "server/http/token_routes.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"
#include "server/http/list.h"
#include "server/http/members.h"

#include <string.h>

static json_object *token_json(const struct token *token)
{
    json_object *object = json_object_new_object();
    json_set_string(object, "name", token->name);
    json_set_string(object, "role", role_names[token->role]);
    set_time(object, "created_at", token->created_ms);
    return object;
}

struct reply me_get(struct request *request)
{
    return reply_json(MHD_HTTP_OK, token_json(&request->caller));
}

static json_object *token_item(const db_rows *rows, int row)
{
    struct token token;
    token_from_row(rows, row, &token);
    return token_json(&token);
}

static json_object *token_shape(struct request *request)
{
    (void)request;
    return token_json(&(struct token){0});
}

static bool fill_tokens(struct db *db, const void *filter, struct page *page, struct error *err)
{
    (void)filter;
    return page_take(page, tokens_list(db, &page->paging, err), token_item);
}

struct reply tokens_get(struct request *request)
{
    static const struct listing listing = {"tokens", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_tokens, token_shape};
    return reply_list(request, &listing, NULL, 0);
}

struct reply tokens_post(struct request *request)
{
    static const char *const keys[] = {"name", "role", NULL};
    struct error *err = &request->err;
    struct token token = {0};
    int role = ROLE_VIEWER;
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, err) ||
        !json_get_string(body, "name", JSON_REQUIRED, token.name, sizeof token.name, err) ||
        !id_check("name", token.name, err) || !json_get_choice(body, "role", JSON_REQUIRED, role_names, &role, err))
        return reply_invalid(request);
    token.role = (enum role)role;

    char secret[TOKEN_SECRET_SIZE];
    if (!token_create(request->db, &token, secret, err))
        return request->db->failure == DB_BAD_DATA ? reply_problem(MHD_HTTP_CONFLICT, "%s", err->message)
                                                   : reply_failed(request);
    token.created_ms = clock_utc_ms();
    json_object *object = token_json(&token);
    json_set_string(object, "secret", secret);
    return reply_json(MHD_HTTP_CREATED, object);
}

struct reply token_revoke(struct request *request)
{
    bool found;
    if (strcmp(request->id, request->caller.name) == 0)
        return reply_problem(MHD_HTTP_CONFLICT, "a token cannot revoke itself; use another admin's");
    if (!token_delete(request->db, request->id, &found, &request->err))
        return reply_failed(request);
    return found ? reply_done() : reply_unknown(request, "token");
}

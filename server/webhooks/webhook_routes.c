#include "server/webhooks/webhook_routes.h"

#include "common/wire/topics.h"
#include "server/http/list.h"
#include "server/webhooks/webhook_call.h"

#include <sodium.h>
#include <string.h>

#define SECRET_PREFIX "whsec_"

static const struct paging only_one = {.limit = 1};

static json_object *webhook_shape(struct request *request)
{
    (void)request;
    return webhook_json(NULL, 0);
}

static bool fill_webhooks(struct db *db, const void *filter, struct page *page, struct error *err)
{
    (void)filter;
    return page_take(page, webhooks_list(db, "", &page->paging, err), webhook_json);
}

struct reply webhooks_get(struct request *request)
{
    static const struct listing listing = {"webhooks", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_webhooks, webhook_shape};
    return reply_list(request, &listing, NULL, 0);
}

static bool read_webhook(struct request *request, struct webhook *webhook)
{
    static const char *const keys[] = {"id", "url", "least_severity", NULL};
    struct error *err = &request->err;
    AUTO_JSON json_object *body = request_json(request);
    return body && json_only_keys(body, keys, err) &&
           json_get_string(body, "id", JSON_REQUIRED, webhook->id, sizeof webhook->id, err) &&
           id_check("id", webhook->id, err) &&
           json_get_string(body, "url", JSON_REQUIRED, webhook->url, sizeof webhook->url, err) &&
           webhook_check_url(webhook, request->server->config.webhooks_allow_private, err) &&
           json_get_choice(body, "least_severity", JSON_OPTIONAL, severity_names, &webhook->least_severity, err);
}

struct reply webhooks_post(struct request *request)
{
    struct webhook webhook = {.least_severity = SEVERITY_WARNING};
    bool done = false;
    if (!read_webhook(request, &webhook))
        return reply_invalid(request);
    randombytes_buf(webhook.secret, sizeof webhook.secret);
    if (!webhook_insert(request->db, &webhook, &done, &request->err))
        return reply_failed(request);
    AUTO_ROWS db_rows *rows = webhooks_list(request->db, webhook.id, &only_one, &request->err);
    if (!rows)
        return reply_failed(request);
    if (db_row_count(rows) == 0)
        return reply_problem(MHD_HTTP_CONFLICT, "there can be only %d webhooks; remove one first", WEBHOOKS_MAX);
    if (!done)
        return reply_problem(MHD_HTTP_CONFLICT, "id: there is already a webhook called '%s'", webhook.id);

    char secret[sizeof SECRET_PREFIX +
                sodium_base64_ENCODED_LEN(WEBHOOK_SECRET_BYTES, sodium_base64_VARIANT_ORIGINAL)] = SECRET_PREFIX;
    sodium_bin2base64(secret + strlen(SECRET_PREFIX), sizeof secret - strlen(SECRET_PREFIX), webhook.secret,
                      sizeof webhook.secret, sodium_base64_VARIANT_ORIGINAL);
    json_object *object = webhook_json(rows, 0);
    json_set_string(object, "secret", secret);
    return reply_json(MHD_HTTP_CREATED, object);
}

struct reply webhook_remove(struct request *request)
{
    bool found;
    if (!webhook_delete(request->db, request->id, &found, &request->err))
        return reply_failed(request);
    return found ? reply_done() : reply_unknown(request, "webhook");
}

struct reply webhook_tests_post(struct request *request)
{
    if (!webhook_queue_test(request->db, request->id, &request->err))
        return reply_failed(request);
    return reply_row(request, MHD_HTTP_ACCEPTED, webhooks_list(request->db, request->id, &only_one, &request->err),
                     webhook_json, "webhook");
}

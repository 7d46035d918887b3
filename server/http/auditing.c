#include "server/http/auditing.h"

#include "common/wire/topics.h"
#include "server/http/audit.h"

#include <string.h>

enum {
    MAX_QUOTED_BYTES = 8 << 10
};

/* URLs too, as those of webhooks and map tiles hold their keys. */
static bool may_be_secret(const char *name)
{
    static const char *const words[] = {"url", "secret", "token", "password", "key"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasestr(name, words[i]))
            return true;
    }
    return false;
}

static void withhold_secrets(json_object *value)
{
    for (size_t i = 0; json_object_is_type(value, json_type_array) && i < json_object_array_length(value); i++)
        withhold_secrets(json_object_array_get_idx(value, i));
    if (!json_object_is_type(value, json_type_object))
        return;
    for (struct lh_entry *entry = json_object_get_object(value)->head; entry; entry = entry->next) {
        if (lh_entry_v(entry) && may_be_secret(lh_entry_k(entry)))
            json_set_string(value, lh_entry_k(entry), "(withheld)");
        else
            withhold_secrets(lh_entry_v(entry));
    }
}

/* What a request makes is named in its body. */
static const char *subject_of(const struct request *request, const json_object *body)
{
    static const char *const keys[] = {"id", "name", "model_id"};
    for (size_t i = 0; !*request->id && i < COUNT_OF(keys); i++) {
        const char *id = json_object_get_string(json_object_object_get(body, keys[i]));
        if (id && id_is_valid(id))
            return id;
    }
    return request->id;
}

void audit_request(const struct request *request, const struct route *route, unsigned status)
{
    if (strcmp(route->method, "GET") == 0 || route->access == ACCESS_INGEST || route->is_unaudited ||
        status >= MHD_HTTP_BAD_REQUEST || !request->db)
        return;
    struct error ignored;
    size_t size = request->body->length;
    AUTO_JSON json_object *body =
        size <= MAX_QUOTED_BYTES ? json_parse(text_string(request->body), size, &ignored) : NULL;
    withhold_secrets(body);

    AUTO_TEXT struct text action = {0}, detail = {0};
    bool is_under_root = strncmp(route->path, API_ROOT, strlen(API_ROOT)) == 0;
    text_printf(&action, "%s %s", route->method, route->path + (is_under_root ? strlen(API_ROOT) : 0));
    if (body)
        text_add(&detail, json_text(body));
    else if (size > 0)
        text_printf(&detail, "{\"bytes\":%zu}", size);
    audit_record(request->db, request->caller.name, text_string(&action), subject_of(request, body),
                 text_string(&detail));
}

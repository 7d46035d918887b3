#include "server/alerts/alert_routes.h"

#include "server/alerts/alerts.h"
#include "server/http/list.h"

enum {
    NOTE_SIZE = 2001
};

static json_object *alert_shape(struct request *request)
{
    (void)request;
    return alert_json(NULL, 0);
}

static bool fill_alerts(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, alerts_list(db, filter, &page->paging, err), alert_json);
}

struct reply alerts_get(struct request *request)
{
    static const struct listing listing = {"alerts", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_alerts, alert_shape};
    static const char *const sort_names[] = {"newest", "urgency", NULL};
    struct alert_filter filter = {0};
    int sort = 0;
    if (!query_tristate(request, "open", &filter.open) ||
        !query_tristate(request, "acknowledged", &filter.acknowledged) ||
        !query_choice(request, "severity", severity_names, &filter.least_severity) ||
        !query_text(request, "kind", filter.kind, sizeof filter.kind) ||
        !query_text(request, "vehicle_id", filter.vehicle_id, sizeof filter.vehicle_id) ||
        !query_text(request, "pack_id", filter.pack_id, sizeof filter.pack_id) ||
        !query_choice(request, "sort", sort_names, &sort))
        return reply_invalid(request);
    filter.by_urgency = sort > 0;
    return reply_list(request, &listing, &filter, sizeof filter);
}

/* No alert has the number 0. */
static int64_t alert_id_of(const struct request *request)
{
    int64_t id;
    return string_to_integer(request->id, &id) ? id : 0;
}

struct reply alert_get(struct request *request)
{
    return reply_row(request, MHD_HTTP_OK, alert_find(request->db, alert_id_of(request), &request->err), alert_json,
                     "alert");
}

struct reply alert_acknowledgement_post(struct request *request)
{
    static const char *const keys[] = {"note", NULL};
    char note[NOTE_SIZE] = "";
    AUTO_JSON json_object *body = request->body->length > 0 ? request_json(request) : json_object_new_object();
    if (!body || !json_only_keys(body, keys, &request->err) ||
        !json_get_string(body, "note", JSON_OPTIONAL, note, sizeof note, &request->err))
        return reply_invalid(request);
    if (!alert_acknowledge(request->db, alert_id_of(request), request->caller.name, note, &request->err))
        return reply_failed(request);
    return alert_get(request);
}

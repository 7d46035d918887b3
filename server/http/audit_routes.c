#include "server/http/audit_routes.h"

#include "server/http/audit.h"
#include "server/http/list.h"

static json_object *audit_shape(struct request *request)
{
    (void)request;
    return audit_json(NULL, 0);
}

static bool fill_audit(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, audit_list(db, filter, &page->paging, err), audit_json);
}

struct reply audit_get(struct request *request)
{
    static const struct listing listing = {"audit", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_audit, audit_shape};
    struct audit_filter filter = {0};
    if (!query_text(request, "actor", filter.actor, sizeof filter.actor) ||
        !query_text(request, "subject", filter.subject, sizeof filter.subject) ||
        !query_period(request, &filter.from_ms, &filter.to_ms))
        return reply_invalid(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

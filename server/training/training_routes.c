#include "server/training/training_routes.h"

#include "server/http/list.h"
#include "server/training/trainings.h"

static struct reply reply_training(struct request *request, int64_t id, unsigned status)
{
    db_rows *rows = trainings_list(request->db, id, "", &(struct paging){.limit = 1}, &request->err);
    return reply_row(request, status, rows, training_json, "training");
}

struct reply trainings_post(struct request *request)
{
    int64_t id;
    if (!training_queue(request->db, request->id, request->caller.name, &id, &request->err))
        return reply_failed(request);
    return id != 0 ? reply_training(request, id, MHD_HTTP_ACCEPTED) : reply_unknown(request, "battery type");
}

struct reply training_get(struct request *request)
{
    int64_t id;
    if (!string_to_integer(request->id, &id) || id < 1)
        return reply_unknown(request, "training");
    return reply_training(request, id, MHD_HTTP_OK);
}

static bool fill_trainings(struct db *db, const void *battery_type, struct page *page, struct error *err)
{
    return page_take(page, trainings_list(db, 0, battery_type, &page->paging, err), training_json);
}

static json_object *training_shape(struct request *request)
{
    (void)request;
    return training_json(NULL, 0);
}

struct reply trainings_get(struct request *request)
{
    static const struct listing listing = {"trainings", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_trainings,
                                           training_shape};
    char battery_type[ID_SIZE] = "";
    return query_text(request, "battery_type", battery_type, sizeof battery_type)
               ? reply_list(request, &listing, battery_type, sizeof battery_type)
               : reply_invalid(request);
}

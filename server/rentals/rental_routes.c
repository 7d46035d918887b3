#include "server/rentals/rental_routes.h"

#include "server/db/db_json.h"
#include "server/http/list.h"
#include "server/rentals/rentals.h"

static const char *const rental_keys[] = {"state", NULL};

static json_object *rental_json(const db_rows *rows, int row)
{
    return db_json(rows, row, rental_keys);
}

static struct reply reply_rental(struct request *request, const char *new_state)
{
    return reply_row(request, MHD_HTTP_OK, rental_exchange(request->db, request->id, new_state, &request->err),
                     rental_json, "vehicle");
}

struct reply rental_get(struct request *request)
{
    return reply_rental(request, NULL);
}

struct reply rental_put(struct request *request)
{
    int state = 0;
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, rental_keys, &request->err) ||
        !json_get_choice(body, "state", JSON_REQUIRED, rental_state_names, &state, &request->err))
        return reply_invalid(request);
    return reply_rental(request, rental_state_names[state]);
}

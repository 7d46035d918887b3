#include "server/service/service_routes.h"

#include "common/base/embedded.h"
#include "server/db/installation.h"
#include "server/ingest/ingest.h"
#include "server/runtime/metrics.h"

static struct reply reply_status(const char *status)
{
    json_object *body = json_object_new_object();
    json_set_string(body, "status", status);
    return reply_json(MHD_HTTP_OK, body);
}

struct reply health_get(struct request *request)
{
    (void)request;
    return reply_status("ok");
}

/* Anyone may ask, so the answer names the part and leaves the details to the log. */
struct reply readiness_get(struct request *request)
{
    struct server *server = request->server;
    bool writable = false;
    bool reached = request->db && database_is_writable(request->db, &writable, &request->err);

    const char *problem = NULL;
    if (!reached)
        problem = "the database cannot be reached";
    else if (!writable || !ingest_is_healthy(server->ingest, &request->err))
        problem = "the database is not taking reports";
    else if (mqtt_connection(server->mqtt) == 0)
        problem = "the broker is not connected";
    return problem ? reply_problem(MHD_HTTP_SERVICE_UNAVAILABLE, "%s", problem) : reply_status("ready");
}

struct reply metrics_get(struct request *request)
{
    (void)request;
    AUTO_TEXT struct text text = {0};
    metrics_write(&text);
    return reply_bytes(MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", text.data, text.length);
}

struct reply description_get(struct request *request)
{
    (void)request;
    const struct embedded_file *file = embedded_find(server_files, "schema/openapi.yaml");
    return reply_bytes(MHD_HTTP_OK, "application/yaml", file->data, file->size);
}

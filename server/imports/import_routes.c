#include "server/imports/import_routes.h"

#include "server/http/list.h"
#include "server/imports/import_options.h"
#include "server/imports/import_summary.h"
#include "server/imports/imports.h"

#include <string.h>

static struct reply reply_import(struct request *request, int64_t id, unsigned status)
{
    AUTO_ROWS db_rows *rows = imports_list(request->db, id, &(struct paging){.limit = 1}, &request->err);
    if (rows && db_row_count(rows) == 0)
        return reply_unknown(request, "import");
    json_object *summary = rows ? import_summary(request->db, rows, &request->err) : NULL;
    if (!summary)
        return reply_failed(request);
    json_object *import = import_json(rows, 0);
    json_set(import, "summary", summary);
    return reply_json(status, import);
}

static enum MHD_Result take_parameter(void *parameters, enum MHD_ValueKind kind, const char *name, const char *value)
{
    (void)kind;
    if (value && *value && strcmp(name, "name") != 0)
        json_set_string(parameters, name, value);
    return MHD_YES;
}

struct reply imports_post(struct request *request)
{
    AUTO_JSON json_object *parameters = json_object_new_object();
    MHD_get_connection_values(request->connection, MHD_GET_ARGUMENT_KIND, take_parameter, parameters);
    char name[IMPORT_NAME_SIZE] = "upload";
    struct import_options options;
    if (!query_text(request, "name", name, sizeof name) || !import_options_parse(&options, parameters, &request->err))
        return reply_invalid(request);
    if (*options.battery_type && request->caller.role != ROLE_ADMIN)
        return reply_problem(MHD_HTTP_FORBIDDEN, "battery_type: enrolling vehicles needs the role admin");
    if (!import_options_check(&options, request->db, &request->err))
        return request->db->failure == DB_BAD_DATA ? reply_invalid(request) : reply_failed(request);
    if (ftello(request->body_file) == 0)
        return reply_problem(MHD_HTTP_BAD_REQUEST, "the body is empty; send the log as it is, not as a form");
    int64_t id;
    if (!import_queue(request->db, name, parameters, request->caller.name, request->body_file, &id, &request->err))
        return reply_failed(request);
    if (id == 0)
        return reply_problem(MHD_HTTP_TOO_MANY_REQUESTS, "%d imports are waiting; try again once one has ended",
                             IMPORTS_MAX_WAITING);
    return reply_import(request, id, MHD_HTTP_ACCEPTED);
}

struct reply import_get(struct request *request)
{
    int64_t id;
    bool is_number = string_to_integer(request->id, &id) && id > 0;
    return is_number ? reply_import(request, id, MHD_HTTP_OK) : reply_unknown(request, "import");
}

static bool fill_imports(struct db *db, const void *filter, struct page *page, struct error *err)
{
    (void)filter;
    return page_take(page, imports_list(db, 0, &page->paging, err), import_json);
}

static json_object *import_shape(struct request *request)
{
    (void)request;
    return import_json(NULL, 0);
}

struct reply imports_get(struct request *request)
{
    static const struct listing listing = {"imports", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_imports, import_shape};
    return reply_list(request, &listing, "", 1);
}

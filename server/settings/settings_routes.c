#include "server/settings/settings_routes.h"

#include "server/settings/settings.h"

struct reply settings_get(struct request *request)
{
    struct settings settings;
    if (!settings_load(request->db, &settings, &request->err))
        return reply_failed(request);
    return reply_json(MHD_HTTP_OK, settings_json(&settings));
}

struct reply settings_patch(struct request *request)
{
    AUTO_JSON json_object *changes = request_json(request);
    if (!changes)
        return reply_invalid(request);
    if (!settings_change(request->db, changes, &request->err))
        return request->db->failure == DB_BAD_DATA ? reply_invalid(request) : reply_failed(request);
    return settings_get(request);
}

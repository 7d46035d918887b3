#include "server/overview/overview_routes.h"

#include "common/battery/event.h"
#include "server/overview/overview.h"
#include "server/swaps/swaps.h"
#include <math.h>

enum {
    MAP_DEGREE_DECIMALS = 5 /* about a metre */
};

struct reply fleet_get(struct request *request)
{
    struct fleet_summary fleet;
    struct settings settings;
    if (!settings_load(request->db, &settings, &request->err) ||
        !fleet_summarise(request->db, request_online_since_ms(request), settings.alert_low_charge_pct, &fleet,
                         &request->err))
        return reply_failed(request);
    AUTO_ROWS db_rows *work = work_count(request->db, &settings, &request->err);
    if (!work)
        return reply_failed(request);
    json_object *object = work_json(work);
    json_set_integer(object, "vehicles", fleet.vehicles);
    json_set_integer(object, "online", fleet.online);
    json_set_integer(object, "never_seen", fleet.never_seen);
    json_set_integer(object, "simulated", fleet.simulated);
    json_set_integer(object, "revoked", fleet.revoked);
    json_set_integer(object, "low_charge", fleet.low_charge);
    json_set_integer(object, "charging", fleet.charging);
    json_set_number(object, "mean_soc_pct", fleet.mean_soc_pct, 1);
    json_set_number(object, "mean_soh_pct", fleet.mean_soh_pct, 1);
    json_set_number(object, "mean_known_soh_pct", fleet.mean_known_soh_pct, 1);
    json_set_number(object, "mean_known_soh_sigma_pct", fleet.mean_known_soh_sigma_pct, 1);
    json_set_integer(object, "soh_known", fleet.soh_known);
    json_set_integer(object, "soh_learning", fleet.soh_learning);
    json_set_integer(object, "soh_unverified", fleet.soh_unverified);
    json_set_number(object, "max_temp_c", fleet.max_temp_c, 1);
    return reply_json(MHD_HTTP_OK, object);
}

static void add_map_row(struct text *out, const db_rows *rows, int row)
{
    float soc_pct = db_float(rows, row, "soc_pct");
    text_add(out, row > 0 ? ",[\"" : "[\"");
    text_add(out, db_text(rows, row, "id"));
    text_add(out, "\",");
    text_add_number(out, db_double(rows, row, "lat"), MAP_DEGREE_DECIMALS);
    text_add(out, ",");
    text_add_number(out, db_double(rows, row, "lon"), MAP_DEGREE_DECIMALS);
    text_add(out, isnan(soc_pct) ? ",null" : ",");
    text_add_number(out, soc_pct, 0);
    if (db_is_null(rows, row, "severity"))
        text_add(out, ",null");
    else
        text_printf(out, ",\"%s\"", severity_names[db_integer(rows, row, "severity")]);
    text_add(out, db_bool(rows, row, "online") ? ",true]" : ",false]");
}

/* Written directly, as a tree of the whole fleet would take far more time and memory. An id needs no escaping. */
struct reply fleet_map_get(struct request *request)
{
    AUTO_ROWS db_rows *rows = fleet_map(request->db, request_online_since_ms(request), &request->err);
    if (!rows)
        return reply_failed(request);
    AUTO_TEXT struct text out = {.limit = INT32_MAX};
    text_add(&out, "{\"columns\":[\"id\",\"lat\",\"lon\",\"soc_pct\",\"severity\",\"online\"],\"rows\":[");
    for (int row = 0; row < db_row_count(rows); row++)
        add_map_row(&out, rows, row);
    text_add(&out, "]}\n");
    return reply_bytes(MHD_HTTP_OK, "application/json", out.data, out.length);
}

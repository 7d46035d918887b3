#include "server/vehicles/vehicle_routes.h"

#include "common/wire/control_json.h"
#include "common/wire/topics.h"
#include "server/http/list.h"
#include "server/http/members.h"

#include <math.h>

enum {
    MAX_SPEED_KMH = 300,
    MAX_DISTANCE_KM = 5000,
};

bool request_vehicle(struct request *request, struct vehicle *vehicle, struct reply *refusal)
{
    bool found = false;
    if (!vehicle_find(request->db, request->id, request_online_since_ms(request), vehicle, &found, &request->err))
        *refusal = reply_failed(request);
    else if (!found)
        *refusal = reply_unknown(request, "vehicle");
    return found;
}

bool request_max_banks(struct request *request, int *bank_count)
{
    return vehicles_max_banks(request->db, request->id, bank_count, &request->err);
}

static void set_update(json_object *object, const struct vehicle *vehicle)
{
    const struct update_status *update = &vehicle->latest.update;
    bool is_pending = update->release < vehicle->wanted_release;
    bool has_failed = update->phase >= UPDATE_REFUSED && update->phase <= UPDATE_REVERTED;
    const char *state = is_pending ? "pending" : update->release > 0 ? update_phase_names[update->phase] : "";
    set_text(object, "wanted_model_id", vehicle->wanted_model_id);
    set_text(object, "update_state", state);
    set_text(object, "update_problem", is_pending || has_failed ? vehicle->update_problem : "");
    json_set_number(object, "model_error_mv", update->error_mv, 1);
    json_set_integer(object, "key_generation", update->key_generation);
}

static json_object *vehicle_json(const struct vehicle *vehicle)
{
    const struct report *latest = &vehicle->latest;
    json_object *object = json_object_new_object();
    json_set_string(object, "id", vehicle->id);
    json_set_string(object, "battery_type", vehicle->battery_type);
    json_set_bool(object, "online", vehicle->online);
    set_time(object, "last_seen", vehicle->last_seen_ms);
    set_time(object, "time", vehicle->time_ms);
    json_set_string(object, "situation", situation_names[latest->situation]);
    set_latest(object, latest, 0);
    control_state_write(&latest->control, latest->bank_count, object);
    set_position(object, vehicle->lat, vehicle->lon);
    set_time(object, "position_time", vehicle->position_ms);
    const char *expected_pack_id = *vehicle->assigned_pack_id ? vehicle->assigned_pack_id : vehicle->id;
    json_set_string(object, "pack_id", *latest->pack_id ? latest->pack_id : expected_pack_id);
    set_text(object, "assigned_pack_id", vehicle->assigned_pack_id);
    set_text(object, "model_id", latest->model_id);
    set_update(object, vehicle);
    json_set_bool(object, "clock_corrected", vehicle->clock_corrected);
    json_set_integer(object, "missing_reports", vehicle->missing_reports);
    set_time(object, "enrolled_at", vehicle->enrolled_ms);
    json_set_bool(object, "revoked", vehicle->revoked);
    json_set_string(object, "link", link_names[vehicle->link]);
    set_text(object, "device_id", vehicle->device_id);
    json_set_number(object, "reported_soc_pct", vehicle->reported_soc_pct, 2);
    set_time(object, "estimated_until", vehicle->estimated_until_ms);
    return object;
}

struct reply reply_vehicle(struct request *request, unsigned status)
{
    struct vehicle vehicle;
    struct reply refusal;
    return request_vehicle(request, &vehicle, &refusal) ? reply_json(status, vehicle_json(&vehicle)) : refusal;
}

struct reply vehicle_get(struct request *request)
{
    return reply_vehicle(request, MHD_HTTP_OK);
}

struct reply vehicle_patch(struct request *request)
{
    static const char *const keys[] = {"assigned_pack_id", NULL};
    const char *key = keys[0];
    char pack_id[ID_SIZE] = "";
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, &request->err) ||
        !json_get_string(body, key, JSON_OPTIONAL, pack_id, sizeof pack_id, &request->err) ||
        (json_object_object_get(body, key) && !id_check(key, pack_id, &request->err)))
        return reply_invalid(request);
    if (json_object_object_get_ex(body, key, NULL) &&
        !vehicle_assign_pack(request->db, request->id, pack_id, &request->err))
        return reply_failed(request);
    return vehicle_get(request);
}

/* The list */

static json_object *vehicle_item(const db_rows *rows, int row)
{
    struct vehicle vehicle;
    vehicle_from_row(rows, row, &vehicle);
    return vehicle_json(&vehicle);
}

static bool fill_vehicles(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, vehicles_list(db, filter, &page->paging, err), vehicle_item);
}

static json_object *vehicle_shape(struct request *request)
{
    int bank_count;
    if (!request_max_banks(request, &bank_count))
        return NULL;
    return vehicle_json(&(struct vehicle){.latest = {.sample_count = 1, .bank_count = bank_count}});
}

static bool query_sort(struct request *request, struct vehicle_filter *filter)
{
    const char *sort = query_value(request, "sort");
    filter->descending = sort && *sort == '-';
    if (filter->descending && (filter->sort = string_index(vehicle_sort_names, sort + 1)) >= 0)
        return true;
    return query_choice(request, "sort", vehicle_sort_names, &filter->sort);
}

struct reply vehicles_get(struct request *request)
{
    static const struct listing listing = {"vehicles", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_vehicles, vehicle_shape};
    struct vehicle_filter filter = {.online_since_ms = request_online_since_ms(request), .soc_below_pct = NAN};
    if (!query_text(request, "battery_type", filter.battery_type, sizeof filter.battery_type) ||
        !query_text(request, "search", filter.search, sizeof filter.search) ||
        !query_tristate(request, "online", &filter.online) || !query_tristate(request, "revoked", &filter.revoked) ||
        !query_number(request, "soc_below_pct", 0, 100, &filter.soc_below_pct) || !query_sort(request, &filter))
        return reply_invalid(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

/* Range */

static json_object *curve_json(const struct range_curve *curve)
{
    json_object *points = json_object_new_array();
    for (int i = 0; !isnan(curve->step_kmh) && i < RANGE_CURVE_POINTS; i++) {
        json_object *point = json_object_new_object();
        json_set_number(point, "speed_kmh", curve->step_kmh * (float)(i + 1), 1);
        json_set_number(point, "range_km", curve->range_km[i], 2);
        json_append(points, point);
    }
    return points;
}

struct reply vehicle_range_get(struct request *request)
{
    double speed_kmh = NAN, distance_km = NAN;
    if (!query_number(request, "speed_kmh", 0, MAX_SPEED_KMH, &speed_kmh) ||
        !query_number(request, "distance_km", 0, MAX_DISTANCE_KM, &distance_km))
        return reply_invalid(request);
    struct vehicle vehicle;
    struct reply refusal;
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;

    const struct range_curve *curve = &vehicle.latest.range;
    float range_km =
        isnan(speed_kmh) ? report_last_sample(&vehicle.latest)->range_km : range_curve_at(curve, (float)speed_kmh);
    float safe_kmh = isnan(distance_km) ? NAN : range_curve_safe_kmh(curve, (float)distance_km);

    json_object *object = json_object_new_object();
    set_time(object, "time", vehicle.time_ms);
    json_set_number(object, "speed_kmh", speed_kmh, 3);
    json_set_number(object, "range_km", range_km, 2);
    json_set_number(object, "distance_km", distance_km, 3);
    /* Rounding up would give a speed that is not safe. */
    json_set_number(object, "safe_speed_kmh", floorf(safe_kmh * 10 + 1e-3f) / 10, 1);
    json_set(object, "curve", curve_json(curve));
    return reply_json(MHD_HTTP_OK, object);
}

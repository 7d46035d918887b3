#include "server/rollouts/rollout_routes.h"

#include "server/http/list.h"
#include "server/http/members.h"
#include "server/keys/signing_key.h"
#include "server/rollouts/rollout_control.h"
#include "server/rollouts/rollout_vehicles.h"

static json_object *rollout_json(const struct rollout *rollout, struct rollout_reach reach)
{
    json_object *object = json_object_new_object();
    json_set_integer(object, "id", rollout->id);
    json_set_string(object, "battery_type", rollout->battery_type);
    json_set_string(object, "model_id", rollout->model_id);
    json_set_string(object, "from_model_id", rollout->from_model_id);
    json_set_string(object, "state", rollout_state_names[rollout->state]);
    json_set_integer(object, "stage", rollout->stage);
    set_text(object, "reason", rollout->reason.message);
    json_set_integer(object, "vehicles", reach.vehicles);
    json_set_integer(object, "wanted", reach.wanted);
    json_set_integer(object, "running", reach.running);
    json_set_number(object, "error_mv", rollout->error_mv, 1);
    json_set_number(object, "old_error_mv", rollout->old_error_mv, 1);
    json_set_integer(object, "release", rollout->release);
    json_set_bool(object, "force", rollout->forced);
    set_text(object, "created_by", rollout->created_by);
    set_time(object, "created_at", rollout->created_ms);
    set_time(object, "ended_at", rollout->ended_ms);
    rollout_plan_write(&rollout->plan, object);
    return object;
}

static json_object *rollout_item(const db_rows *rows, int row)
{
    struct rollout rollout;
    rollout_from_row(rows, row, &rollout);
    return rollout_json(&rollout, rollout_reach_from_row(rows, row));
}

/* One that no rollout has, if it is no number. */
static int64_t id_in_path(const struct request *request)
{
    int64_t id;
    return string_to_integer(request->id, &id) && id > 0 ? id : -1;
}

static struct reply reply_rollout(struct request *request, int64_t id, unsigned status)
{
    AUTO_ROWS db_rows *rows =
        rollouts_list(request->db, &(struct rollout_filter){.id = id}, &(struct paging){.limit = 1}, &request->err);
    if (!rows)
        return reply_failed(request);
    return db_row_count(rows) > 0 ? reply_json(status, rollout_item(rows, 0)) : reply_unknown(request, "rollout");
}

static struct reply reply_result(struct request *request, enum rollout_result result, int64_t id, unsigned status)
{
    switch (result) {
    case ROLLOUT_DONE:
        return reply_rollout(request, id, status);
    case ROLLOUT_UNKNOWN:
        return reply_unknown(request, "rollout");
    case ROLLOUT_INVALID:
        return reply_invalid(request);
    case ROLLOUT_CONFLICT:
        return reply_problem(MHD_HTTP_CONFLICT, "%s", request->err.message);
    case ROLLOUT_FAILED:
        break;
    }
    return reply_failed(request);
}

struct reply rollout_get(struct request *request)
{
    return reply_rollout(request, id_in_path(request), MHD_HTTP_OK);
}

static bool check_keys(const json_object *body, struct error *err)
{
    AUTO_JSON json_object *plan = json_object_new_object();
    rollout_plan_write(&production_plan, plan);
    const char *keys[PLAN_MAX_SETTINGS + 4] = {"model_id", "battery_type", "force"};
    int count = 3;
    for (struct lh_entry *entry = json_object_get_object(plan)->head; entry; entry = entry->next)
        keys[count++] = lh_entry_k(entry);
    return json_only_keys(body, keys, err);
}

struct reply rollouts_post(struct request *request)
{
    struct error *err = &request->err;
    struct rollout rollout = {.plan = request->server->config.rollout_plan};
    STRING_COPY(rollout.created_by, request->caller.name);
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !check_keys(body, err) ||
        !json_get_string(body, "model_id", JSON_REQUIRED, rollout.model_id, ID_SIZE, err) ||
        !json_get_string(body, "battery_type", JSON_OPTIONAL, rollout.battery_type, ID_SIZE, err) ||
        !json_get_bool(body, "force", JSON_OPTIONAL, &rollout.forced, err) ||
        !rollout_plan_read(body, &rollout.plan, err))
        return reply_invalid(request);

    AUTO_SIGNING_KEY struct signing_key key = {0};
    if (!signing_key_load(&request->server->config, &key, err))
        return reply_problem(MHD_HTTP_CONFLICT, "nothing can be signed, as %s", err->message);
    enum rollout_result result = rollout_start(request->db, &rollout, err);
    return reply_result(request, result, rollout.id, MHD_HTTP_CREATED);
}

static struct reply steer(struct request *request, enum rollout_action action)
{
    int64_t id = id_in_path(request);
    enum rollout_result result = rollout_steer(request->db, id, action, request->caller.name, &request->err);
    return reply_result(request, result, id, MHD_HTTP_OK);
}

struct reply rollout_pause_post(struct request *request)
{
    return steer(request, ROLLOUT_PAUSE);
}

struct reply rollout_resume_post(struct request *request)
{
    return steer(request, ROLLOUT_RESUME);
}

struct reply rollout_abort_post(struct request *request)
{
    return steer(request, ROLLOUT_ABORT);
}

struct reply rollout_rollback_post(struct request *request)
{
    return steer(request, ROLLOUT_ROLL_BACK);
}

/* The lists */

static bool query_state(struct request *request, const char *const *names, char *state, size_t size)
{
    int index = -1;
    return query_choice(request, "state", names, &index) && (index < 0 || string_copy(state, size, names[index]));
}

static bool fill_rollouts(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, rollouts_list(db, filter, &page->paging, err), rollout_item);
}

static json_object *rollout_shape(struct request *request)
{
    (void)request;
    return rollout_json(&(struct rollout){0}, (struct rollout_reach){0});
}

struct reply rollouts_get(struct request *request)
{
    static const struct listing listing = {"rollouts", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_rollouts, rollout_shape};
    struct rollout_filter filter = {0};
    if (!query_text(request, "battery_type", filter.battery_type, sizeof filter.battery_type) ||
        !query_text(request, "model_id", filter.model_id, sizeof filter.model_id) ||
        !query_state(request, rollout_state_names, filter.state, sizeof filter.state))
        return reply_invalid(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

static json_object *member_json(struct rollout_vehicle member)
{
    json_object *object = json_object_new_object();
    set_text(object, "id", member.id);
    json_set_integer(object, "stage", member.stage);
    set_text(object, "state", member.state);
    set_text(object, "problem", member.problem);
    set_text(object, "wanted_model_id", member.wanted_model_id);
    set_text(object, "model_id", member.model_id);
    json_set_number(object, "model_error_mv", member.error_mv, 1);
    json_set_number(object, "error_before_mv", member.error_before_mv, 1);
    set_time(object, "last_seen", member.last_seen_ms);
    return object;
}

static json_object *member_item(const db_rows *rows, int row)
{
    return member_json(rollout_vehicle_from_row(rows, row));
}

static bool fill_members(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, rollout_vehicles_list(db, filter, &page->paging, err), member_item);
}

static json_object *member_shape(struct request *request)
{
    (void)request;
    return member_json(
        (struct rollout_vehicle){.id = "", .state = "", .problem = "", .model_id = "", .wanted_model_id = ""});
}

struct reply rollout_vehicles_get(struct request *request)
{
    static const struct listing listing = {"rollout-vehicles", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_members,
                                           member_shape};
    struct member_filter filter = {.rollout_id = id_in_path(request)};
    if (!query_state(request, member_state_names, filter.state, sizeof filter.state))
        return reply_invalid(request);
    struct rollout rollout;
    bool found;
    if (!rollout_find(request->db, filter.rollout_id, &rollout, &found, &request->err))
        return reply_failed(request);
    return found ? reply_list(request, &listing, &filter, sizeof filter) : reply_unknown(request, "rollout");
}

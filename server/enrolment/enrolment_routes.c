#include "server/enrolment/enrolment_routes.h"

#include "common/wire/topics.h"
#include "server/battery_types/battery_types.h"
#include "server/boxes/devices.h"
#include "server/db/locks.h"
#include "server/enrolment/bundle_archive.h"
#include "server/enrolment/roster.h"
#include "server/http/audit.h"
#include "server/vehicles/vehicle_routes.h"

#include <stdio.h>
#include <string.h>

struct enrolling {
    struct request *request;
    struct roster *roster;
    bool reissues;
    int bad_count;
    bool is_taken; /* some id is */
    struct bundle_archive archive;
};

static bool check_row(struct enrolling *work, struct roster_row *row)
{
    struct request *request = work->request;
    bool has_type, exists;
    char holder[ID_SIZE] = "";
    if ((*row->device_id && !device_find_vehicle(request->db, row->device_id, holder, &request->err)) ||
        !battery_type_match_case(request->db, row->battery_type, &has_type, &request->err) ||
        !vehicle_exists(request->db, row->id, &exists, &request->err))
        return false;
    char problem[ROSTER_PROBLEM_SIZE] = "";
    if (!has_type) {
        snprintf(problem, sizeof problem, "battery_type: there is none called '%s'", row->battery_type);
    } else if (exists && !work->reissues) {
        snprintf(problem, sizeof problem, "id: there is already a vehicle called '%s'", row->id);
        work->is_taken = true;
    } else if (*holder && strcmp(holder, row->id) != 0) {
        snprintf(problem, sizeof problem, "device_id: the vehicle '%s' has it already", holder);
        work->is_taken = true;
    }
    STRING_COPY(row->problem, problem);
    return true;
}

static bool enrol_box(struct db *db, const struct roster_row *row, struct error *err)
{
    return box_enrol(db, row->id, row->battery_type, err) &&
           (!*row->device_id || device_assign(db, row->id, row->device_id, err)) &&
           (!*row->pack_id || vehicle_assign_pack(db, row->id, row->pack_id, err));
}

static bool enrol_row(struct enrolling *work, const struct authority *authority, const struct roster_row *row)
{
    struct request *request = work->request;
    struct error *err = &request->err;
    if (work->roster->of_boxes)
        return enrol_box(request->db, row, err);
    AUTO_BUNDLE struct bundle bundle = {0};
    return enrol(request->db, &request->server->config, authority, row->id, row->battery_type, &bundle, err) &&
           (!*row->pack_id || vehicle_assign_pack(request->db, row->id, row->pack_id, err)) &&
           bundle_archive_add(&work->archive, row->id, &bundle, err);
}

static bool check_and_enrol(struct enrolling *work, const struct authority *authority)
{
    struct roster_row *rows = work->roster->rows, *end = rows + work->roster->count;
    if (!lock_for_transaction(work->request->db, "enrolment", &work->request->err))
        return false;
    int bad_count = 0;
    for (struct roster_row *row = rows; row < end; row++) {
        if (!*row->problem && !check_row(work, row))
            return false;
        bad_count += *row->problem != '\0';
    }
    work->bad_count = bad_count;
    for (const struct roster_row *row = rows; bad_count == 0 && row < end; row++) {
        if (!enrol_row(work, authority, row))
            return false;
    }
    return bad_count == 0 && (work->roster->of_boxes || bundle_archive_finish(&work->archive, &work->request->err));
}

/* Boxes need no keys. One that was enrolled by itself, and so has no line, is answered with its vehicle. */
static struct reply reply_boxes_enrolled(struct enrolling *work)
{
    struct request *request = work->request;
    if (!db_begin_keyed(request->db, &request->err) || !db_end(request->db, check_and_enrol(work, NULL), &request->err))
        return work->bad_count == 0 ? reply_failed(request) : (struct reply){0};
    if (work->roster->rows[0].line == 0) {
        STRING_COPY(request->id, work->roster->rows[0].id);
        return reply_vehicle(request, MHD_HTTP_CREATED);
    }
    json_object *answer = json_object_new_object();
    json_set_integer(answer, "enrolled", work->roster->count);
    return reply_json(MHD_HTTP_CREATED, answer);
}

/* Enrols all or none. If `bad_count` is then above 0, the reply is empty, for the caller to make. */
static struct reply reply_enrolled(struct enrolling *work, const char *file_name)
{
    struct request *request = work->request;
    if (work->roster->of_boxes)
        return reply_boxes_enrolled(work);
    AUTO_AUTHORITY struct authority authority = {0};
    if (!authority_load(&authority, &request->server->config, &request->err))
        return reply_problem(MHD_HTTP_NOT_IMPLEMENTED, "this server cannot issue certificates (%s)",
                             request->err.message);
    struct reply reply = {0};
    if (db_begin_keyed(request->db, &request->err) &&
        db_end(request->db, check_and_enrol(work, &authority), &request->err)) {
        char disposition[2 * ID_SIZE];
        snprintf(disposition, sizeof disposition, "attachment; filename=\"%s.zip\"", file_name);
        reply = reply_bytes(MHD_HTTP_CREATED, "application/zip", work->archive.bytes.data, work->archive.bytes.length);
        reply_with_header(reply, MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
    } else if (work->bad_count == 0) {
        reply = reply_failed(request);
    }
    bundle_archive_free(&work->archive);
    return reply;
}

struct reply vehicles_post(struct request *request)
{
    static const char *const keys[] = {"id", "battery_type", "reissue", "link", "device_id", NULL};
    struct error *err = &request->err;
    struct roster_row row = {0};
    struct roster roster = {.rows = &row, .count = 1};
    int link = LINK_AGENT;
    struct enrolling work = {.request = request, .roster = &roster};
    AUTO_JSON json_object *body = request_json(request);
    if (!body || !json_only_keys(body, keys, err) ||
        !json_get_string(body, "id", JSON_REQUIRED, row.id, sizeof row.id, err) || !id_check("id", row.id, err) ||
        !json_get_string(body, "battery_type", JSON_REQUIRED, row.battery_type, sizeof row.battery_type, err) ||
        !json_get_bool(body, "reissue", JSON_OPTIONAL, &work.reissues, err) ||
        !json_get_choice(body, "link", JSON_OPTIONAL, link_names, &link, err) ||
        !json_get_string(body, "device_id", JSON_OPTIONAL, row.device_id, sizeof row.device_id, err) ||
        (*row.device_id && !id_check("device_id", row.device_id, err)))
        return reply_invalid(request);
    roster.of_boxes = link == LINK_BOX;
    if (*row.device_id && !roster.of_boxes)
        return reply_problem(MHD_HTTP_BAD_REQUEST, "device_id: only a vehicle whose link is box has one");
    struct reply reply = reply_enrolled(&work, row.id);
    if (work.bad_count == 0)
        return reply;
    return reply_problem(work.is_taken ? MHD_HTTP_CONFLICT : MHD_HTTP_BAD_REQUEST, "%s", row.problem);
}

static struct reply reply_bad_rows(const struct enrolling *work)
{
    json_object *bad_rows = json_object_new_array();
    for (const struct roster_row *row = work->roster->rows; row < work->roster->rows + work->roster->count; row++) {
        if (!*row->problem)
            continue;
        json_object *item = json_object_new_object();
        json_set_integer(item, "line", (int64_t)row->line);
        json_set_string(item, "detail", row->problem);
        json_append(bad_rows, item);
    }
    char detail[ROSTER_PROBLEM_SIZE];
    snprintf(detail, sizeof detail, "nothing was enrolled, as %d of the %d rows %s bad", work->bad_count,
             work->roster->count, work->bad_count == 1 ? "is" : "are");
    return reply_problem_with(MHD_HTTP_UNPROCESSABLE_CONTENT, detail, "rows", bad_rows);
}

struct reply enrolments_post(struct request *request)
{
    char usual_type[ID_SIZE] = "";
    int link = LINK_AGENT;
    if (!query_choice(request, "link", link_names, &link))
        return reply_invalid(request);
    AUTO_ROSTER struct roster roster = {.of_boxes = link == LINK_BOX};
    if (!query_text(request, "battery_type", usual_type, sizeof usual_type) ||
        !roster_read(text_string(request->body), request->body->length, usual_type, &roster, &request->err))
        return reply_invalid(request);
    struct enrolling work = {.request = request, .roster = &roster};
    struct reply reply = reply_enrolled(&work, "vehicles");
    if (work.bad_count > 0)
        return reply_bad_rows(&work);

    /* The dispatcher's audit entry does not name the vehicles. */
    if (reply.status == MHD_HTTP_CREATED) {
        AUTO_TEXT struct text ids = {0};
        for (int i = 0; i < roster.count; i++)
            text_printf(&ids, "%s ", roster.rows[i].id);
        audit_record(request->db, request->caller.name, "enroll", text_string(&ids), "");
    }
    return reply;
}

struct reply vehicle_retirement_post(struct request *request)
{
    struct vehicle vehicle;
    struct reply refusal;
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;
    if (!revoke_vehicle(request->db, &request->server->config, request->id, &request->err))
        return reply_failed(request);
    return vehicle_get(request);
}

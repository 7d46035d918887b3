#include "server/models/model_routes.h"

#include "common/base/encoding.h"
#include "server/battery_types/battery_types.h"
#include "server/http/list.h"
#include "server/http/members.h"
#include "server/models/built_in.h"
#include "server/models/models.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static json_object *words_json(const char *words)
{
    json_object *array = json_object_new_array();
    while (*words) {
        size_t length = strcspn(words, " ");
        json_append(array, json_object_new_string_len(words, (int)length));
        words += length + (words[length] == ' ');
    }
    return array;
}

static void set_make(json_object *object, const struct model_entry *entry)
{
    static const struct built_in_model unknown = {NULL, NAN, NAN};
    const struct built_in_model *model =
        entry->origin == MODEL_BUILT_IN ? &built_in_models[entry->chemistry] : &unknown;
    json_set_string(object, "cell_make", model->cell_make);
    json_set_number(object, "other_make_soc_error_pct", model->other_make_soc_error_pct, 1);
    json_set_number(object, "other_make_soh_error_pct", model->other_make_soh_error_pct, 1);
}

static json_object *model_json(const struct model_entry *entry, const char *current_for)
{
    static const char *const verdicts[] = {[GATE_NOT_RUN] = NULL, [GATE_PASSED] = "passed", [GATE_FAILED] = "failed"};
    struct error ignored;
    json_object *object = json_object_new_object();
    json_set_string(object, "id", entry->id);
    json_set_string(object, "origin", model_origin_names[entry->origin]);
    set_time(object, "created_at", entry->origin == MODEL_BUILT_IN ? NO_TIME : entry->created_ms);
    set_text(object, "created_by", entry->created_by);
    set_text(object, "description", entry->description);
    json_set_string(object, "chemistry", chemistry_names[entry->chemistry]);
    set_text(object, "battery_type", entry->battery_type);
    json_set(object, "current_for", words_json(current_for));
    json_set_string(object, "gate", verdicts[entry->gate.verdict]);
    json_set_number(object, "error_pct", entry->gate.error_pct, 3);
    set_text(object, "incumbent_id", entry->gate.incumbent_id);
    json_set_number(object, "incumbent_error_pct", entry->gate.incumbent_error_pct, 3);
    set_make(object, entry);
    json_set(object, "scores", entry->scores ? json_parse(entry->scores, strlen(entry->scores), &ignored) : NULL);
    return object;
}

static json_object *model_item(const db_rows *rows, int row)
{
    struct model_entry entry;
    model_from_row(rows, row, &entry);
    if (entry.origin != MODEL_BUILT_IN)
        return model_json(&entry, model_current_for(rows, row));

    struct error ignored;
    const struct embedded_file *file = model_default_file(entry.chemistry);
    AUTO_JSON json_object *notes = json_parse(file->data, file->size, &ignored);
    json_object *origin = json_object_object_get(notes, "origin");
    entry.description = origin ? json_object_get_string(origin) : "";
    return model_json(&entry, model_current_for(rows, row));
}

static struct reply reply_model(struct request *request, const char *id, unsigned status)
{
    AUTO_ROWS db_rows *rows = model_query(request->db, id, &request->err);
    if (!rows)
        return reply_failed(request);
    return db_row_count(rows) > 0 ? reply_json(status, model_item(rows, 0)) : reply_unknown(request, "model");
}

struct reply model_get(struct request *request)
{
    return reply_model(request, request->id, MHD_HTTP_OK);
}

struct reply model_file_get(struct request *request)
{
    AUTO_TEXT struct text file = {0};
    if (!model_read_file(request->db, request->id, &file, &request->err))
        return request->db->failure == DB_BAD_DATA ? reply_unknown(request, "model") : reply_failed(request);
    char disposition[ID_SIZE + 32];
    snprintf(disposition, sizeof disposition, "attachment; filename=\"%s.json\"", request->id);
    return reply_with_header(reply_bytes(MHD_HTTP_OK, "application/json", file.data, file.length),
                             MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
}

/* An entry never changes, and a rollout that names no type would take this model to the one that it has. */
static struct reply reply_known_model(struct request *request, const struct model_entry *wanted)
{
    AUTO_ROWS db_rows *rows = model_query(request->db, wanted->id, &request->err);
    if (!rows)
        return reply_failed(request);
    struct model_entry known;
    model_from_row(rows, 0, &known);
    if (*wanted->battery_type && *known.battery_type && strcmp(wanted->battery_type, known.battery_type) != 0)
        return reply_problem(MHD_HTTP_CONFLICT,
                             "this is %s, which is registered for %s; to use it for %s, give that as the rollout's "
                             "battery_type",
                             known.id, known.battery_type, wanted->battery_type);
    return reply_json(MHD_HTTP_OK, model_item(rows, 0));
}

struct reply models_post(struct request *request)
{
    struct model_entry entry = {.origin = MODEL_UPLOADED};
    STRING_COPY(entry.created_by, request->caller.name);
    AUTO_TEXT struct text file = {0};
    struct cell_model model;
    enum tristate force;
    if (!query_text(request, "battery_type", entry.battery_type, sizeof entry.battery_type) ||
        !query_tristate(request, "force", &force) ||
        !encoding_decode(request->body, "the body", &file, &request->err) ||
        !model_parse(text_string(&file), file.length, &model, &request->err))
        return reply_invalid(request);

    if (*entry.battery_type) {
        struct battery_type type;
        bool found;
        if (!battery_type_find(request->db, entry.battery_type, &type, &found, &request->err))
            return reply_failed(request);
        if (!found)
            return reply_problem(MHD_HTTP_BAD_REQUEST, "battery_type: there is none called '%s'", entry.battery_type);
        if (!cell_model_suits(&model, &type.cell))
            return reply_problem(MHD_HTTP_BAD_REQUEST,
                                 "battery_type: %s has another kind of cell than the model is for", type.id);
        if (model.rating.chemistry != type.cell.chemistry && force != TRISTATE_TRUE)
            return reply_problem(
                MHD_HTTP_CONFLICT, "force: the model is for %s cells, but %s has %s; set force to upload it anyway",
                chemistry_names[model.rating.chemistry], type.id, chemistry_names[type.cell.chemistry]);
    }
    bool added;
    if (!model_add(request->db, file.data, file.length, &entry, &added, &request->err))
        return request->db->failure == DB_BAD_DATA ? reply_invalid(request) : reply_failed(request);
    return added ? reply_model(request, entry.id, MHD_HTTP_CREATED) : reply_known_model(request, &entry);
}

static bool fill_models(struct db *db, const void *battery_type, struct page *page, struct error *err)
{
    return page_take(page, models_list(db, battery_type, &page->paging, err), model_item);
}

static json_object *model_shape(struct request *request)
{
    (void)request;
    json_object *shape = model_json(&(struct model_entry){.description = ""}, "");
    json_object_object_del(shape, "scores"); /* its members differ from model to model */
    return shape;
}

struct reply models_get(struct request *request)
{
    static const struct listing listing = {"models", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_models, model_shape};
    char battery_type[ID_SIZE] = "";
    if (!query_text(request, "battery_type", battery_type, sizeof battery_type))
        return reply_invalid(request);
    return reply_list(request, &listing, battery_type, sizeof battery_type);
}

#include "server/models/models.h"

#include <math.h>

#define CURRENT_MODELS                                                                                                 \
    "(select t.id as battery_type, coalesce(r.model_id, 'default-' || t.chemistry) as model_id from battery_types t"   \
    " left join current_releases c on c.battery_type = t.id left join releases r using (counter)) current"

#define SELECT_MODELS                                                                                                  \
    "select id, created_at, origin, created_by, description, battery_type, chemistry, scores::text, gate_passed,"      \
    " error_pct, incumbent_id, incumbent_error_pct, created_at || '/' || id as cursor,"                                \
    " (select string_agg(battery_type, ' ' order by battery_type) from " CURRENT_MODELS                                \
    "  where model_id = m.id) as current_for from models m"

const char *const model_origin_names[] = {"built-in", "upload", "training", NULL};

static json_object *member_of_type(const json_object *object, const char *key, json_type type)
{
    json_object *member = json_object_object_get(object, key);
    return json_object_is_type(member, type) ? member : NULL;
}

bool model_add(struct db *db, const char *file, size_t size, struct model_entry *entry, bool *added, struct error *err)
{
    struct cell_model model;
    if (!model_parse(file, size, &model, err)) {
        db->failure = DB_BAD_DATA;
        return false;
    }
    STRING_COPY(entry->id, model.id);

    AUTO_JSON json_object *notes = json_parse(file, size, err);
    json_object *quality = member_of_type(notes, "quality", json_type_object);
    const char *scores = entry->scores || !quality ? entry->scores : json_text(quality);
    const char *description = json_object_get_string(member_of_type(notes, "origin", json_type_string));
    struct model_gate gate = entry->gate;
    if (gate.verdict == GATE_NOT_RUN)
        gate = (struct model_gate){.error_pct = NAN, .incumbent_error_pct = NAN};

    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into models (id, origin, created_by, description, battery_type, chemistry, file, scores,"
                 "  gate_passed, error_pct, incumbent_id, incumbent_error_pct)"
                 " values ($1, $2, $3, left($4, 1000), $5, $6, $7, $8::jsonb, case when $9 then $10 end, $11, $12, $13)"
                 " on conflict do nothing returning id",
                 DB_TEXT(model.id), DB_TEXT(model_origin_names[entry->origin]), DB_TEXT_OR_NULL(entry->created_by),
                 DB_TEXT(description), DB_TEXT_OR_NULL(entry->battery_type),
                 DB_TEXT(chemistry_names[model.rating.chemistry]), DB_BYTES(file, size), DB_TEXT(scores),
                 DB_BOOL(gate.verdict != GATE_NOT_RUN), DB_BOOL(gate.verdict == GATE_PASSED), DB_REAL(gate.error_pct),
                 DB_TEXT_OR_NULL(gate.incumbent_id), DB_REAL(gate.incumbent_error_pct));
    *added = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

db_rows *model_query(struct db *db, const char *id, struct error *err)
{
    return db_query(db, err, SELECT_MODELS " where id = $1", DB_TEXT(id));
}

db_rows *models_list(struct db *db, const char *battery_type, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    SELECT_MODELS
                    " where ($2 is null or"
                    "  (created_at, id) < (split_part($2, '/', 1)::timestamptz, split_part($2, '/', 2)))"
                    " and ($3 is null or battery_type = $3"
                    "  or battery_type is null and chemistry = (select chemistry from battery_types where id = $3)"
                    "  or id in (select model_id from rollouts where battery_type = $3))"
                    " order by created_at desc, id desc limit $1",
                    DB_PAGING(paging), DB_TEXT_OR_NULL(battery_type));
}

void model_from_row(const db_rows *rows, int row, struct model_entry *entry)
{
    *entry = (struct model_entry){
        .origin = (enum model_origin)string_index(model_origin_names, db_text(rows, row, "origin")),
        .scores = db_is_null(rows, row, "scores") ? NULL : db_text(rows, row, "scores"),
        .gate.error_pct = db_float(rows, row, "error_pct"),
        .gate.incumbent_error_pct = db_float(rows, row, "incumbent_error_pct"),
        .created_ms = db_time(rows, row, "created_at"),
        .chemistry = (enum chemistry)string_index(chemistry_names, db_text(rows, row, "chemistry")),
        .description = db_text(rows, row, "description"),
    };
    if (!db_is_null(rows, row, "gate_passed"))
        entry->gate.verdict = db_bool(rows, row, "gate_passed") ? GATE_PASSED : GATE_FAILED;
    STRING_COPY(entry->id, db_text(rows, row, "id"));
    STRING_COPY(entry->created_by, db_text(rows, row, "created_by"));
    STRING_COPY(entry->battery_type, db_text(rows, row, "battery_type"));
    STRING_COPY(entry->gate.incumbent_id, db_text(rows, row, "incumbent_id"));
}

const char *model_current_for(const db_rows *rows, int row)
{
    return db_text(rows, row, "current_for");
}

bool model_read_file(struct db *db, const char *id, struct text *file, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select file, chemistry from models where id = $1", DB_TEXT(id));
    if (!rows)
        return false;
    if (db_row_count(rows) == 0) {
        db->failure = DB_BAD_DATA;
        return error_set(err, "model_id: there is no model called '%s'", id);
    }
    if (db_is_null(rows, 0, "file")) {
        int chemistry = string_index(chemistry_names, db_text(rows, 0, "chemistry"));
        const struct embedded_file *built_in = model_default_file((enum chemistry)chemistry);
        text_add_bytes(file, built_in->data, built_in->size);
    } else {
        size_t size;
        const void *bytes = db_bytes(rows, 0, "file", &size);
        text_add_bytes(file, bytes, size);
    }
    return true;
}

bool model_read(struct db *db, const char *id, struct cell_model *model, struct error *err)
{
    AUTO_TEXT struct text file = {0};
    if (!model_read_file(db, id, &file, err))
        return false;
    db->failure = DB_BAD_DATA;
    return model_parse(text_string(&file), file.length, model, err) || error_prefix(err, "model_id: %s", id);
}

bool model_current_id(struct db *db, const char *battery_type, char id[ID_SIZE], struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "select model_id from " CURRENT_MODELS " where battery_type = $1", DB_TEXT(battery_type));
    if (!rows)
        return false;
    db->failure = DB_BAD_DATA;
    return db_row_count(rows) > 0 ? string_copy(id, ID_SIZE, db_text(rows, 0, "model_id"))
                                  : error_set(err, "battery_type: there is none called '%s'", battery_type);
}

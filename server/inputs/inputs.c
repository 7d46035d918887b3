#include "server/inputs/inputs.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "server/db/db_json.h"
#include "server/db/locks.h"
#include "server/http/route.h"

#include <string.h>

enum {
    DEFINITION_VERSION = 1
};

static json_object *definition_json(const struct input_format *format)
{
    json_object *object = json_object_new_object();
    json_set_integer(object, "version", DEFINITION_VERSION);
    json_set(object, "map", key_map_json(&format->map));
    json_set_string(object, "messages_key", *format->messages_key ? format->messages_key : NULL);
    return object;
}

static json_object *definition_of(const db_rows *rows, int row, struct error *err)
{
    const char *text = db_text(rows, row, "definition");
    return json_parse(text, strlen(text), err);
}

/* As in token_create, every server then knows the secret by the time that anyone has it. */
static bool commit_secret(struct db *db, bool worked, struct error *err)
{
    bool committed = db_end(db, worked, err);
    if (committed)
        clock_sleep_ms(TOKEN_RELOAD_MS);
    return committed;
}

static bool insert_if_room(struct db *db, const struct input *input, char secret[TOKEN_SECRET_SIZE],
                           enum input_insertion *outcome, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "select count(*) as inputs, count(*) filter (where id = $1) as namesakes from inputs",
                 DB_TEXT(input->id));
    if (!rows)
        return false;
    *outcome = db_integer(rows, 0, "namesakes") > 0          ? INPUT_ID_TAKEN
               : db_integer(rows, 0, "inputs") >= INPUTS_MAX ? INPUT_NO_ROOM
                                                             : INPUT_INSERTED;
    AUTO_JSON json_object *definition = definition_json(&input->format);
    return *outcome != INPUT_INSERTED ||
           (db_run(db, err, "insert into inputs (id, format, definition) values ($1, $2, $3)", DB_TEXT(input->id),
                   DB_TEXT(input_format_names[input->format.kind]), DB_TEXT(json_text(definition))) &&
            token_set_for_input(db, input->id, secret, err));
}

bool input_insert(struct db *db, const struct input *input, char secret[TOKEN_SECRET_SIZE],
                  enum input_insertion *outcome, struct error *err)
{
    return db_begin(db, err) &&
           commit_secret(db, lock_for_transaction(db, "inputs", err) && insert_if_room(db, input, secret, outcome, err),
                         err);
}

bool input_find(struct db *db, const char *id, struct input *input, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select format, definition from inputs where id = $1", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    if (!*found)
        return rows != NULL;
    int kind = string_index(input_format_names, db_text(rows, 0, "format"));
    *input = (struct input){.format.kind = (enum format_kind)kind};
    STRING_COPY(input->id, id);
    AUTO_JSON json_object *definition = definition_of(rows, 0, err);
    if (definition && (kind >= 0 || error_set(err, "this release does not know its format")) &&
        input_format_read(definition, &input->format, err))
        return true;
    db->failure = DB_BAD_DATA;
    return error_prefix(err, "input %s", id);
}

bool input_update(struct db *db, const struct input *input, struct error *err)
{
    AUTO_JSON json_object *definition = definition_json(&input->format);
    return db_run(db, err, "update inputs set definition = $3 where id = $1 and format = $2", DB_TEXT(input->id),
                  DB_TEXT(input_format_names[input->format.kind]), DB_TEXT(json_text(definition)));
}

bool input_delete(struct db *db, const char *id, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "delete from inputs where id = $1 returning id", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

bool input_replace_secret(struct db *db, const char *id, char secret[TOKEN_SECRET_SIZE], bool *found, struct error *err)
{
    if (!db_begin(db, err))
        return false;
    AUTO_ROWS db_rows *rows = db_query(db, err, "select id from inputs where id = $1 for update", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    return commit_secret(db, rows && (!*found || token_set_for_input(db, id, secret, err)), err);
}

bool rated_voltages_find(struct db *db, const char *device_id, struct rated_voltages *rated, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "select max(min_v * series) as min_v, min(max_v * series) as max_v from battery_types"
                 " where $1 is null or id = (select battery_type from vehicles where device_id = $1)",
                 DB_TEXT(device_id));
    if (rows)
        *rated = (struct rated_voltages){db_double(rows, 0, "min_v"), db_double(rows, 0, "max_v")};
    return rows != NULL;
}

void input_note_delivery(struct db *db, const char *id, bool has_stored, const char *problem)
{
    static struct log_budget budget;
    struct error err;
    if (!db_run(db, &err,
                "update inputs set received_at = now(), stored_at = case when $2 then now() else stored_at end,"
                " problem = coalesce($3, problem), problem_at = case when $3 is null then problem_at else now() end"
                " where id = $1 and (coalesce(received_at < now() - interval '1 s', true)"
                "  or $2 and coalesce(stored_at < now() - interval '1 s', true)"
                "  or $3 is not null and coalesce(problem_at < now() - interval '1 s', true))",
                DB_TEXT(id), DB_BOOL(has_stored), DB_TEXT_OR_NULL(problem)))
        log_limited(&budget, "input %s: cannot note a delivery: %s", id, err.message);
}

db_rows *inputs_list(struct db *db, const char *id, const char *origin, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select id, format, definition, created_at, received_at, stored_at, problem, problem_at,"
                    " $4 || '" API_ROOT "/inputs/' || id || '/messages' as url, id as cursor from inputs"
                    " where ($2 is null or id > $2) and ($3 is null or id = $3) order by id limit $1",
                    DB_PAGING(paging), DB_TEXT_OR_NULL(id), DB_TEXT(origin));
}

json_object *input_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {"id",        "format",  "url",        "created_at", "received_at",
                                          "stored_at", "problem", "problem_at", NULL};
    struct error unused;
    json_object *input = db_json(rows, row, columns);
    AUTO_JSON json_object *definition = rows ? definition_of(rows, row, &unused) : NULL;
    json_set(input, "messages_key", json_object_get(json_object_object_get(definition, "messages_key")));
    if (rows) /* a map has no form as a cell of CSV */
        json_set(input, "map", json_object_get(json_object_object_get(definition, "map")));
    return input;
}

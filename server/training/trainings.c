#include "server/training/trainings.h"

#include "server/db/db_json.h"

bool training_queue(struct db *db, const char *battery_type, const char *created_by, int64_t *id, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into trainings (battery_type, created_by) select id, $2 from battery_types where id = $1"
                 " on conflict (battery_type) where state = 'queued' do update set state = 'queued' returning id",
                 DB_TEXT(battery_type), DB_TEXT(created_by));
    *id = rows && db_row_count(rows) > 0 ? db_integer(rows, 0, "id") : 0;
    return rows != NULL;
}

bool trainings_queue_due(struct db *db, const struct training_schedule *schedule, const struct sweep *sweep,
                         struct error *err)
{
    /* clang-format off */
    return db_run(db, err,
        "with heard as materialized (select battery_type, min(enrolled_at) as enrolled_at, max(last_seen) as last_seen"
        " from vehicles where " IN_SWEEP("id") " and last_seen is not null group by battery_type)"
        " insert into trainings (battery_type) select battery_type from heard"
        " left join lateral (select state, ended_at from trainings where battery_type = heard.battery_type"
        "  order by id desc limit 1) last on true,"
        " lateral (select now() - interval '1 hour' *"
        "  case when last.state = 'done' then $3 else least($3, $4) end as due) schedule"
        " where (last.state is null or last.ended_at < due)"
        " and enrolled_at < due and last_seen > coalesce(last.ended_at, '-infinity')"
        " on conflict do nothing",
        DB_SWEEP(sweep), DB_DOUBLE(schedule->every_h), DB_DOUBLE(schedule->retry_h));
    /* clang-format on */
}

bool trainings_are_unfinished(struct db *db, bool *any, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select from trainings where ended_at is null limit 1");
    *any = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

bool training_claim(struct db *db, struct training *training, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "update trainings set state = 'running', detail = 'Starting.', attempts = attempts + 1,"
                 " started_at = now() where id = (select min(id) from trainings where ended_at is null)"
                 " returning id, battery_type, created_by, attempts");
    *training = (struct training){0};
    if (!rows || db_row_count(rows) == 0)
        return rows != NULL;
    training->id = db_integer(rows, 0, "id");
    training->attempts = (int)db_integer(rows, 0, "attempts");
    STRING_COPY(training->battery_type, db_text(rows, 0, "battery_type"));
    STRING_COPY(training->created_by, db_text(rows, 0, "created_by"));
    return true;
}

bool training_note(struct db *db, int64_t id, const char *detail, struct error *err)
{
    return db_run(db, err, "update trainings set detail = $2 where id = $1", DB_BIGINT(id), DB_TEXT(detail));
}

bool training_fail(struct db *db, int64_t id, const char *detail, struct error *err)
{
    return db_run(db, err, "update trainings set state = 'failed', detail = $2, ended_at = now() where id = $1",
                  DB_BIGINT(id), DB_TEXT(detail));
}

bool training_finish(struct db *db, int64_t id, const struct model_entry *model, const char *detail, struct error *err)
{
    const struct model_gate *gate = &model->gate;
    return db_run(db, err,
                  "update trainings set state = 'done', detail = $2, ended_at = now(), model_id = $3,"
                  " gate_passed = $4, error_pct = $5, incumbent_id = $6, incumbent_error_pct = $7 where id = $1",
                  DB_BIGINT(id), DB_TEXT(detail), DB_TEXT(model->id), DB_BOOL(gate->verdict == GATE_PASSED),
                  DB_REAL(gate->error_pct), DB_TEXT(gate->incumbent_id), DB_REAL(gate->incumbent_error_pct));
}

db_rows *trainings_list(struct db *db, int64_t id, const char *battery_type, const struct paging *paging,
                        struct error *err)
{
    return db_query(db, err,
                    "select id, battery_type, state, detail, model_id, incumbent_id, created_by, created_at,"
                    " started_at, ended_at, id::text as cursor,"
                    " case gate_passed when true then 'passed' when false then 'failed' end as gate,"
                    " round(error_pct::numeric, 3)::real as error_pct,"
                    " round(incumbent_error_pct::numeric, 3)::real as incumbent_error_pct from trainings"
                    " where ($2 is null or id < $2::bigint) and $3 in (0, id) and ($4 is null or battery_type = $4)"
                    " order by id desc limit $1",
                    DB_PAGING(paging), DB_BIGINT(id), DB_TEXT_OR_NULL(battery_type));
}

json_object *training_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {
        "id",           "battery_type",        "state",      "detail",     "model_id",   "gate",     "error_pct",
        "incumbent_id", "incumbent_error_pct", "created_by", "created_at", "started_at", "ended_at", NULL};
    return db_json(rows, row, columns);
}

#include "server/rollouts/rollouts.h"

#include <string.h>

#define COLUMNS                                                                                                        \
    "o.id, o.battery_type, o.model_id, from_model_id, plan::text, forced, created_by, created_at, ended_at, state,"    \
    " stage, reason, error_mv, old_error_mv,"                                                                          \
    " (select counter from releases where rollout_id = o.id and not restores) as release"

enum {
    JUDGED_PER_S = 5000, /* vehicles of the fleet, for each second of rest between two judgements */
    LONGEST_REST_S = 20,
    BREAK_S = LONGEST_REST_S + 30, /* for which a rollout goes unjudged, to count as not having been watched */
};

const char *const rollout_state_names[] = {"running", "paused", "completed", "aborted", "rolled_back", NULL};

bool release_insert(struct db *db, int64_t rollout_id, const char *model_id, bool restores, int64_t *counter,
                    struct error *err)
{
    /* At least the minutes since 2025: few bytes in a report, and still rising after a restore from backup. Releases in
     * quick succession run ahead of the clock, so the counters that vehicles report are considered too, up to a day
     * ahead. */
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into releases (counter, rollout_id, model_id, restores)"
                 " select greatest(1, minutes, (select max(counter) + 1 from releases),"
                 "  (select max(release) + 1 from vehicles where release < minutes + 24 * 60)), $1, $2, $3"
                 " from (select extract(epoch from now() - '2025-01-01 00:00Z')::bigint / 60) as clock(minutes)"
                 " returning counter",
                 DB_BIGINT(rollout_id), DB_TEXT(model_id), DB_BOOL(restores));
    *counter = rows ? db_integer(rows, 0, "counter") : 0;
    return rows != NULL;
}

bool release_make_current(struct db *db, const char *battery_type, int64_t counter, struct error *err)
{
    return db_run(db, err,
                  "insert into current_releases values ($1, $2) on conflict (battery_type) do update set counter = $2",
                  DB_TEXT(battery_type), DB_BIGINT(counter));
}

/* A term that a later release has added takes its default. */
static struct rollout_plan plan_from_row(const db_rows *rows, int row)
{
    struct error ignored;
    const char *text = db_text(rows, row, "plan");
    AUTO_JSON json_object *object = json_parse(text, strlen(text), &ignored);
    struct rollout_plan plan = production_plan;
    return object && rollout_plan_read(object, &plan, &ignored) ? plan : production_plan;
}

bool release_find(struct db *db, int64_t counter, struct release *release, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err,
                                       "select r.model_id, restores, battery_type, plan::text"
                                       " from releases r join rollouts o on o.id = rollout_id where counter = $1",
                                       DB_BIGINT(counter));
    if (!rows)
        return false;
    if (db_row_count(rows) == 0)
        return error_set(err, "there is no release %lld", (long long)counter);
    *release = (struct release){
        .counter = counter, .restores = db_bool(rows, 0, "restores"), .terms = plan_from_row(rows, 0).trial};
    STRING_COPY(release->battery_type, db_text(rows, 0, "battery_type"));
    STRING_COPY(release->model_id, db_text(rows, 0, "model_id"));
    return true;
}

bool rollout_insert(struct db *db, struct rollout *rollout, struct error *err)
{
    AUTO_JSON json_object *plan = json_object_new_object();
    rollout_plan_write(&rollout->plan, plan);
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into rollouts (battery_type, model_id, from_model_id, plan, forced, created_by)"
                 " values ($1, $2, $3, $4::jsonb, $5, $6) returning id",
                 DB_TEXT(rollout->battery_type), DB_TEXT(rollout->model_id), DB_TEXT(rollout->from_model_id),
                 DB_TEXT(json_text(plan)), DB_BOOL(rollout->forced), DB_TEXT_OR_NULL(rollout->created_by));
    if (!rows)
        return false;
    rollout->id = db_integer(rows, 0, "id");
    return release_insert(db, rollout->id, rollout->model_id, false, &rollout->release, err);
}

bool rollout_save(struct db *db, const struct rollout *rollout, struct error *err)
{
    return db_run(db, err,
                  "update rollouts set state = $2, stage = $3, reason = $4, error_mv = $5, old_error_mv = $6,"
                  " ended_at = case when $2 not in ('running', 'paused') then now() end, judged_at = clock_timestamp(),"
                  " watched_since = case when state = 'paused' then now() else watched_since end where id = $1",
                  DB_BIGINT(rollout->id), DB_TEXT(rollout_state_names[rollout->state]), DB_INTEGER(rollout->stage),
                  DB_TEXT_OR_NULL(rollout->reason.message), DB_REAL(rollout->error_mv), DB_REAL(rollout->old_error_mv));
}

bool rollouts_note_breaks(struct db *db, struct error *err)
{
    return db_run(db, err,
                  "update rollouts set watched_since = now() where state = 'running'"
                  " and judged_at < now() - $1 * interval '1 s'",
                  DB_INTEGER(BREAK_S));
}

void rollout_from_row(const db_rows *rows, int row, struct rollout *rollout)
{
    *rollout = (struct rollout){
        .id = db_integer(rows, row, "id"),
        .plan = plan_from_row(rows, row),
        .forced = db_bool(rows, row, "forced"),
        .created_ms = db_time(rows, row, "created_at"),
        .ended_ms = db_time(rows, row, "ended_at"),
        .release = db_integer(rows, row, "release"),
        .state = (enum rollout_state)string_index(rollout_state_names, db_text(rows, row, "state")),
        .stage = (int)db_integer(rows, row, "stage"),
        .error_mv = db_float(rows, row, "error_mv"),
        .old_error_mv = db_float(rows, row, "old_error_mv"),
    };
    STRING_COPY(rollout->battery_type, db_text(rows, row, "battery_type"));
    STRING_COPY(rollout->model_id, db_text(rows, row, "model_id"));
    STRING_COPY(rollout->from_model_id, db_text(rows, row, "from_model_id"));
    STRING_COPY(rollout->created_by, db_text(rows, row, "created_by"));
    STRING_COPY(rollout->reason.message, db_text(rows, row, "reason"));
}

bool rollout_find(struct db *db, int64_t id, struct rollout *rollout, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select " COLUMNS " from rollouts o where id = $1", DB_BIGINT(id));
    *found = rows && db_row_count(rows) > 0;
    if (*found)
        rollout_from_row(rows, 0, rollout);
    return rows != NULL;
}

db_rows *rollouts_list_due(struct db *db, struct error *err)
{
    return db_query(db, err,
                    "select " COLUMNS
                    " from rollouts o where state = 'running' and judged_at < now() - interval '1 s' *"
                    " (select least(reltuples / $1, $2) from pg_class where oid = 'vehicles'::regclass) order by id",
                    DB_INTEGER(JUDGED_PER_S), DB_INTEGER(LONGEST_REST_S));
}

bool rollout_find_open(struct db *db, const char *battery_type, int64_t *id, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(
        db, err, "select max(id) as id from rollouts where battery_type = $1 and state in ('running', 'paused')",
        DB_TEXT(battery_type));
    *id = rows ? db_integer(rows, 0, "id") : 0;
    return rows != NULL;
}

db_rows *rollouts_list(struct db *db, const struct rollout_filter *filter, const struct paging *paging,
                       struct error *err)
{
    return db_query(
        db, err,
        "with fleet as materialized ("
        " select battery_type, running_model_id as running_id, r.model_id as wanted_id, count(*)"
        " from wanted_releases left join releases r using (counter) where takes_models"
        " or vehicle_id in (select id from vehicles where estimated <> 0 and revoked_at is null) group by 1, 2, 3)"
        " select " COLUMNS ", o.id::text as cursor, reach.* from rollouts o, lateral ("
        "  select sum(count)::bigint as vehicles,"
        "  (sum(count) filter (where wanted_id = o.model_id))::bigint as wanted,"
        "  (sum(count) filter (where running_id = o.model_id))::bigint as running"
        "  from fleet where battery_type = o.battery_type) reach"
        " where ($2 is null or o.id < $2::bigint) and $3 in (0, o.id) and ($4 is null or battery_type = $4)"
        " and ($5 is null or model_id = $5) and ($6 is null or state = $6) order by o.id desc limit $1",
        DB_PAGING(paging), DB_BIGINT(filter->id), DB_TEXT_OR_NULL(filter->battery_type),
        DB_TEXT_OR_NULL(filter->model_id), DB_TEXT_OR_NULL(filter->state));
}

struct rollout_reach rollout_reach_from_row(const db_rows *rows, int row)
{
    return (struct rollout_reach){db_integer(rows, row, "vehicles"), db_integer(rows, row, "wanted"),
                                  db_integer(rows, row, "running")};
}

db_rows *rollouts_list_candidates(struct db *db, struct error *err)
{
    return db_query(db, err,
                    "select m.id from battery_types t"
                    " left join current_releases c on c.battery_type = t.id left join releases r using (counter),"
                    " lateral (select id, gate_passed, incumbent_id from models"
                    "  where battery_type = t.id and origin = 'training' order by created_at desc limit 1) m"
                    " where gate_passed and incumbent_id = coalesce(r.model_id, 'default-' || t.chemistry)"
                    " and not exists (select from rollouts"
                    "  where battery_type = t.id and (model_id = m.id or state in ('running', 'paused')))");
}

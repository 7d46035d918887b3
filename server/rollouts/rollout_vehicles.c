#include "server/rollouts/rollout_vehicles.h"

#include "common/battery/situation.h"
#include "common/wire/update_status.h"
#include "server/ingest/vehicle_states.h"

#define FAILED "state in ('refused', 'reverted', 'silent', 'late')"
#define COUNTED "state not in ('offline', 'superseded')"
#define TAKES_PART "(" RUNS_AGENT " or v.estimated <> 0)" /* for a box, the server runs the model */
#define AGO(term) "now() - (o.plan->>'" term "')::float8 * interval '1 s'"

enum {
    MANY_CHOSEN = 100
};

_Static_assert(UPDATE_RUNNING == 0 && UPDATE_SHADOW == 1 && UPDATE_PROBATION == 2 && UPDATE_REFUSED == 3 &&
                   UPDATE_GOING_BACK == 4 && UPDATE_REVERTED == 5 && UPDATE_READY == 7,
               "WITH_MEMBERS spells these out");

/* Starts a statement with the relation `members`, for the rollout that this parameter names. */
/* clang-format off */
#define WITH_MEMBERS(rollout_id) \
    "with members as (select m.vehicle_id, m.stage, m.running_since, m.error_before_mv," \
    " v.model_id, v.model_error_mv, v.last_seen, v.situation, coalesce(m.problem, p.detail) as problem, case" \
    "  when m.failure is not null then m.failure" \
    "  when v.revoked_at is not null or v.battery_type <> o.battery_type or not " TAKES_PART " then 'offline'" \
    "  when not " RUNS_AGENT " and v.release < r.counter and v.last_seen < " AGO("answer_s") " then 'offline'" \
    "  when not " RUNS_AGENT " and v.release = r.counter and m.running_since is not null" \
    "   and v.last_seen < " AGO("silence_s") " then 'offline'" \
    "  when not " RUNS_AGENT " and v.release = r.counter then 'running'" \
    "  when v.release > r.counter then 'superseded'" \
    "  when v.release = r.counter and v.update_phase = 3 then 'refused'" \
    "  when v.release = r.counter and v.update_phase in (4, 5) then 'reverted'" \
    "  when v.release < r.counter and p.detail is not null then 'refused'" \
    "  when v.release < r.counter and m.passed_over then 'offline'" \
    "  when v.release < r.counter and m.sent_at is null then 'invited'" \
    "  when o.state = 'running' and greatest(v.last_seen, o.watched_since) < " AGO("silence_s") " then 'silent'" \
    "  when v.release = r.counter and v.update_phase in (0, 2) then 'running'" \
    "  when o.state = 'running' and greatest(m.sent_at, o.watched_since) < " AGO("timeout_s") " then 'late'" \
    "  when v.release = r.counter and v.update_phase = 1 then 'shadow'" \
    "  when v.release = r.counter and v.update_phase = 7 then 'ready'" \
    "  else 'sent' end as state" \
    " from rollouts o join releases r on r.rollout_id = o.id and not r.restores" \
    " join rollout_vehicles m on m.rollout_id = o.id join vehicles v on v.id = m.vehicle_id" \
    " left join lateral (select detail from update_problems where vehicle_id = v.id and received_at >= m.sent_at" \
    "  and (v.release < r.counter or v.release = r.counter and v.update_phase in (3, 4, 5))" \
    "  order by id desc limit 1) p on true" \
    " where o.id = " rollout_id ") "
/* clang-format on */

const char *const member_state_names[] = {"invited",  "sent",   "shadow", "ready",   "running",    "refused",
                                          "reverted", "silent", "late",   "offline", "superseded", NULL};

static bool note_running(struct db *db, const struct rollout *rollout, struct error *err)
{
    return db_run(db, err,
                  WITH_MEMBERS("$1") "update rollout_vehicles m set running_since = last_seen from members"
                                     " where rollout_id = $1 and m.vehicle_id = members.vehicle_id"
                                     " and state = 'running' and m.running_since is null",
                  DB_BIGINT(rollout->id));
}

/* They never got the model, so it did not cause their silence. It is no longer their wanted model, or a stage would
 * grow by every vehicle that came back. One whose notice still awaits its turn has had nothing to answer. */
static bool pass_over_unanswered(struct db *db, const struct rollout *rollout, struct error *err)
{
    return db_run(db, err,
                  "with unanswered as ("
                  " update rollout_vehicles m set passed_over = true from rollouts o, deliveries d, vehicles v"
                  " where o.id = $1 and m.rollout_id = $1 and d.vehicle_id = m.vehicle_id and v.id = m.vehicle_id"
                  " and not passed_over and m.sent_at is null and v.release < $2"
                  " and d.asked_counter = $2 and v.last_seen <= d.asked_at"
                  " and greatest(chosen_at, d.asked_at, watched_since) < " AGO(
                      "answer_s") " returning m.vehicle_id, earlier_counter)"
                                  " update deliveries d set counter = earlier_counter from unanswered u"
                                  " where d.vehicle_id = u.vehicle_id",
                  DB_BIGINT(rollout->id), DB_BIGINT(rollout->release));
}

/* It takes in turn a vehicle that is being ridden, which shows soonest whether the model is any good, and one that is
 * parked, which can switch soonest. */
static bool choose(struct db *db, const struct rollout *rollout, int64_t online_since_ms, struct error *err)
{
    /* clang-format off */
    AUTO_ROWS db_rows *rows = db_query(db, err, WITH_MEMBERS("$1")
        ", taken as (select count(*) from members where " COUNTED "),"
        " free as (select v.id, v.situation, v.model_error_mv from vehicles v"
        "  left join rollout_vehicles m on m.rollout_id = $1 and m.vehicle_id = v.id"
        "  where battery_type = $3 and revoked_at is null and " TAKES_PART " and last_seen > $4 and v.release <= $2"
        "  and (m.vehicle_id is null or passed_over and last_seen > chosen_at)),"
        " picked as (select * from free"
        "  order by row_number() over (partition by situation > $7 order by md5($1 || id)), situation desc"
        "  limit (select greatest(0, ceil($6::numeric / 100 * (count + (select count(*) from free))) - count)"
        "   from taken)),"
        " chosen as (insert into rollout_vehicles (rollout_id, vehicle_id, stage, earlier_counter, error_before_mv)"
        "  select $1, id, $5, (select counter from deliveries where vehicle_id = id), model_error_mv from picked"
        "  on conflict (rollout_id, vehicle_id) do update set stage = $5, chosen_at = now(), passed_over = false),"
        " wanted as (insert into deliveries (vehicle_id, counter) select id, $2 from picked"
        "  on conflict (vehicle_id) do update set counter = $2)"
        " select count(*) from picked",
        DB_BIGINT(rollout->id), DB_BIGINT(rollout->release), DB_TEXT(rollout->battery_type), DB_TIME(online_since_ms),
        DB_INTEGER(rollout->stage), DB_REAL(rollout->plan.stages_pct[rollout->stage - 1]),
        DB_SMALLINT(SITUATION_CHARGING));
    /* clang-format on */

    /* A planner that still takes this rollout for empty would compare every member with every vehicle. */
    return rows && (db_integer(rows, 0, "count") < MANY_CHOSEN || db_run(db, err, "analyze rollout_vehicles"));
}

bool rollout_vehicles_refresh(struct db *db, const struct rollout *rollout, int64_t online_since_ms, struct error *err)
{
    return note_running(db, rollout, err) && pass_over_unanswered(db, rollout, err) &&
           choose(db, rollout, online_since_ms, err);
}

#define MEDIAN(column) "percentile_cont(0.5) within group (order by " column ")"

bool rollout_vehicles_tally(struct db *db, const struct rollout *rollout, int64_t online_since_ms,
                            struct stage_tally *tally, struct error *err)
{
    /* clang-format off */
    AUTO_ROWS db_rows *rows = db_query(db, err, WITH_MEMBERS("$1")
        ", old(error_mv) as (select error_before_mv from members where state = 'running'"
        " union all select model_error_mv from vehicles where battery_type = $4 and last_seen > $5"
        "  and revoked_at is null and model_id <> $6)"
        " select count(*) as reached, count(*) filter (where " FAILED ") as failed,"
        " min(concat(vehicle_id, ' (', state, ': ' || problem, ')')) filter (where " FAILED ") as first_failure,"
        " " MEDIAN("model_error_mv") " filter (where state = 'running') as error_mv,"
        " count(model_error_mv) filter (where state = 'running') as error_count,"
        " (select " MEDIAN("error_mv") " from old) as old_error_mv,"
        " (select count(error_mv) from old) as old_error_count,"
        " count(*) filter (where state = 'ready') as ready,"
        " count(*) filter (where state in ('sent', 'shadow') and situation > $7) as riding,"
        " extract(epoch from now() - min(running_since))::float8 as longest_running_s,"
        " count(*) filter (where stage = $2 and not " FAILED ") as sound,"
        " count(*) filter (where stage = $2 and state = 'running'"
        "  and last_seen >= running_since + $3 * interval '1 s') as proven"
        " from members where " COUNTED,
        DB_BIGINT(rollout->id), DB_INTEGER(rollout->stage), DB_DOUBLE(rollout->plan.stage.soak_s),
        DB_TEXT(rollout->battery_type), DB_TIME(online_since_ms), DB_TEXT(rollout->model_id),
        DB_SMALLINT(SITUATION_CHARGING));
    /* clang-format on */
    if (!rows)
        return false;
    *tally = (struct stage_tally){
        .reached = (int)db_integer(rows, 0, "reached"),
        .failed = (int)db_integer(rows, 0, "failed"),
        .error_mv = db_float(rows, 0, "error_mv"),
        .old_error_mv = db_float(rows, 0, "old_error_mv"),
        .error_count = (int)db_integer(rows, 0, "error_count"),
        .old_error_count = (int)db_integer(rows, 0, "old_error_count"),
        .ready = (int)db_integer(rows, 0, "ready"),
        .riding = (int)db_integer(rows, 0, "riding"),
        .longest_running_s = db_float(rows, 0, "longest_running_s"),
        .sound = (int)db_integer(rows, 0, "sound"),
        .proven = (int)db_integer(rows, 0, "proven"),
    };
    STRING_COPY(tally->first_failure.message, db_text(rows, 0, "first_failure"));
    return true;
}

bool rollout_vehicles_send_back(struct db *db, const struct rollout *rollout, int64_t counter, bool spare_running,
                                struct error *err)
{
    return db_run(db, err,
                  WITH_MEMBERS("$1") ", kept as (update rollout_vehicles m set failure = state, problem = s.problem"
                                     " from members s where rollout_id = $1 and m.vehicle_id = s.vehicle_id"
                                     " and " FAILED ")"
                                     " update deliveries d set counter = $3 from members s"
                                     " where d.vehicle_id = s.vehicle_id and counter = $2"
                                     " and not ($4 and state = 'running')",
                  DB_BIGINT(rollout->id), DB_BIGINT(rollout->release), DB_BIGINT(counter), DB_BOOL(spare_running));
}

db_rows *rollout_vehicles_list(struct db *db, const struct member_filter *filter, const struct paging *paging,
                               struct error *err)
{
    return db_query(db, err,
                    WITH_MEMBERS("$3") "select *, vehicle_id as cursor, (select r.model_id from wanted_releases w"
                                       "  join releases r using (counter) where w.vehicle_id = members.vehicle_id)"
                                       "  as wanted_model_id"
                                       " from members where ($2 is null or vehicle_id > $2)"
                                       " and ($4 is null or state = $4) order by vehicle_id limit $1",
                    DB_PAGING(paging), DB_BIGINT(filter->rollout_id), DB_TEXT_OR_NULL(filter->state));
}

struct rollout_vehicle rollout_vehicle_from_row(const db_rows *rows, int row)
{
    return (struct rollout_vehicle){
        .id = db_text(rows, row, "vehicle_id"),
        .state = db_text(rows, row, "state"),
        .problem = db_text(rows, row, "problem"),
        .model_id = db_text(rows, row, "model_id"),
        .wanted_model_id = db_text(rows, row, "wanted_model_id"),
        .stage = (int)db_integer(rows, row, "stage"),
        .error_mv = db_float(rows, row, "model_error_mv"),
        .error_before_mv = db_float(rows, row, "error_before_mv"),
        .last_seen_ms = db_time(rows, row, "last_seen"),
    };
}

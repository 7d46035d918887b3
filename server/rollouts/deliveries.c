#include "server/rollouts/deliveries.h"

#include "common/wire/update_status.h"
#include "server/db/db_table.h"

db_rows *deliveries_list_due(struct db *db, const struct sweep *sweep, int key_generation, int resend_after_s,
                             int64_t now_ms, struct error *err)
{
    /* clang-format off */
    return db_query(db, err,
        "select * from (select vehicle_id, lacks.counter, case"
        "  when lacks.counter = 0 and key_generation >= $3 then case when asked_at is not null then $9 end"
        "  when (asked_counter, asked_generation) is distinct from (lacks.counter, $3) then $7"
        "  when last_seen > coalesce(sent_at, asked_at) and (sent_at is null or"
        "   sent_at < $5 - least($4 * 2 ^ least(sends - 1, 20), 86400) * interval '1 s') then $8 end as step"
        " from wanted_releases w,"
        " lateral (select case when (w.counter > release or w.counter = release and update_phase = $6)"
        "  and w.counter not in (select counter from releases join rollouts o on o.id = rollout_id"
        "   where state = 'paused') then w.counter else 0 end) lacks(counter)"
        " where " IN_SWEEP("vehicle_id") " and takes_models) due"
        " where step is not null order by counter desc, step desc limit $10",
        DB_SWEEP(sweep), DB_INTEGER(key_generation), DB_INTEGER(resend_after_s), DB_TIME(now_ms),
        DB_SMALLINT(UPDATE_LOST), DB_INTEGER(DELIVERY_ASK), DB_INTEGER(DELIVERY_SEND), DB_INTEGER(DELIVERY_CLEAR),
        DB_INTEGER(DELIVERIES_MAX_DUE));
    /* clang-format on */
}

struct delivery delivery_from_row(const db_rows *rows, int row)
{
    return (struct delivery){db_text(rows, row, "vehicle_id"), (enum delivery_step)db_integer(rows, row, "step"),
                             db_integer(rows, row, "counter")};
}

static const char *const marks[] = {
    [DELIVERY_ASK] = "insert into deliveries (vehicle_id, asked_counter, asked_generation, asked_at)"
                     " select * from {given} on conflict (vehicle_id) do update set sent_at = null, sends = 0,"
                     " (asked_counter, asked_generation, asked_at) ="
                     " (excluded.asked_counter, excluded.asked_generation, excluded.asked_at)",
    [DELIVERY_SEND] = "with sent as (update deliveries set sent_at = time, sends = sends + 1 from {given}"
                      " where vehicle_id = id returning given.*)"
                      " update rollout_vehicles m set sent_at = time from sent join releases r using (counter)"
                      " where m.rollout_id = r.rollout_id and not restores and vehicle_id = id and sent_at is null",
    [DELIVERY_CLEAR] = "update deliveries set asked_counter = null, asked_at = null from {given} where vehicle_id = id",
};

bool deliveries_mark(struct db *db, const db_rows *due, int count, int key_generation, int64_t now_ms,
                     struct error *err)
{
    for (size_t step = 0; step < COUNT_OF(marks); step++) {
        AUTO_TABLE struct db_table table = {0};
        for (int row = 0; row < count; row++) {
            struct delivery taken = delivery_from_row(due, row);
            if (taken.step == step) {
                db_table_add_row(&table);
                db_table_put(&table, "id", DB_TEXT(taken.vehicle_id));
                db_table_put(&table, "counter", DB_BIGINT(taken.counter));
                db_table_put(&table, "generation", DB_INTEGER(key_generation));
                db_table_put(&table, "time", DB_TIME(now_ms));
            }
        }
        if (!db_table_run(db, err, marks[step], &table))
            return false;
    }
    return true;
}

#include "server/orders/orders.h"

#include "server/ingest/vehicle_states.h"

/* Revisions start from the clock, so that they still rise after the database is restored from a backup. */
#define NEXT_REVISION "greatest(o.revision + 1, excluded.revision)"

enum {
    REISSUE_LEAD = 3600 /* several changes within a second take a revision ahead of the clock */
};

bool orders_change(struct db *db, const char *vehicle_id, const struct orders_change *change, struct error *err)
{
    return db_run(db, err,
                  "insert into orders as o select $1, first, $3, $5, first, case when $6 then first else 0 end"
                  " from (select extract(epoch from now())::bigint) as clock(first)"
                  " on conflict (vehicle_id) do update set revision = " NEXT_REVISION ", sent_at = null,"
                  "  speed_cap_kmh = case when $2 then $3 else o.speed_cap_kmh end,"
                  "  destination_km = case when $4 then $5 else o.destination_km end,"
                  "  destination_revision = case when $4 then " NEXT_REVISION " else o.destination_revision end,"
                  "  reset_revision = case when $6 then " NEXT_REVISION " else o.reset_revision end",
                  DB_TEXT(vehicle_id), DB_BOOL(change->sets_cap), DB_REAL(change->speed_cap_kmh),
                  DB_BOOL(change->sets_destination), DB_REAL(change->destination_km), DB_BOOL(change->resets));
}

bool orders_reissue(struct db *db, struct error *err)
{
    return db_run(db, err,
                  "insert into orders as o select id, first, null, null, first, 0"
                  " from vehicles, (select extract(epoch from now())::bigint + $1) as clock(first)"
                  " on conflict (vehicle_id) do update set revision = " NEXT_REVISION ", sent_at = null,"
                  "  destination_km = null, destination_revision = " NEXT_REVISION,
                  DB_INTEGER(REISSUE_LEAD));
}

const char *orders_from_row(const db_rows *rows, int row, struct orders *orders)
{
    *orders = (struct orders){
        .revision = db_integer(rows, row, "revision"),
        .speed_cap_kmh = db_float(rows, row, "speed_cap_kmh"),
        .destination_km = db_float(rows, row, "destination_km"),
        .destination_revision = db_integer(rows, row, "destination_revision"),
        .reset_revision = db_integer(rows, row, "reset_revision"),
    };
    return db_text(rows, row, "vehicle_id");
}

bool orders_find(struct db *db, const char *vehicle_id, struct orders *orders, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select * from orders where vehicle_id = $1", DB_TEXT(vehicle_id));
    *orders = no_orders;
    if (rows && db_row_count(rows) > 0)
        orders_from_row(rows, 0, orders);
    return rows != NULL;
}

db_rows *orders_list_due(struct db *db, const struct sweep *sweep, struct error *err)
{
    /* clang-format off */
    return db_query(db, err,
        "(select * from orders where sent_at is null order by vehicle_id limit 1000) union all"
        " select o.* from orders o where " IN_SWEEP("vehicle_id") " and (select orders_revision < o.revision"
        "  and revoked_at is null and last_seen > o.sent_at + interval '5 s' and " RUNS_AGENT
        "  from vehicles v where id = o.vehicle_id)",
        DB_SWEEP(sweep));
    /* clang-format on */
}

bool orders_mark_sent(struct db *db, const char *vehicle_id, int64_t revision, struct error *err)
{
    return db_run(db, err, "update orders set sent_at = now() where vehicle_id = $1 and revision = $2",
                  DB_TEXT(vehicle_id), DB_BIGINT(revision));
}

#include "server/history/events.h"

#include "server/db/db_table.h"

void events_add(struct db_table *table, const struct received_report *received)
{
    for (int e = 0; e < received->report.event_count; e++) {
        const struct report_event *reported = &received->report.events[e];
        db_table_add_row(table);
        db_table_put(table, "vehicle_id", DB_TEXT(received->vehicle_id));
        db_table_put(table, "time", DB_TIME(reported->time_ms));
        db_table_put(table, "received_at", DB_TIME(received->arrival_ms));
        db_table_put(table, "pack_id", DB_TEXT(received->report.pack_id));
        db_table_put(table, "kind", DB_SMALLINT(reported->event.kind));
        db_table_put(table, "cleared", DB_BOOL(reported->event.cleared));
        db_table_put(table, "bank", DB_SMALLINT(reported->event.bank + 1));
        db_table_put(table, "value", DB_REAL(reported->event.value));
        db_table_put(table, "detail", DB_TEXT_OR_NULL(reported->detail));
        db_table_put(table, "from_server", DB_BOOL(received->report.origin == ORIGIN_BOX));
    }
}

bool events_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err,
                        "insert into events ({columns}) select vehicle_id, time, received_at, pack_id, kind, cleared,"
                        " nullif(bank, 0), value, detail, from_server from {given}",
                        table);
}

bool events_insert(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    AUTO_TABLE struct db_table table = {0};
    for (int i = 0; i < count; i++)
        events_add(&table, &entries[i]->received);
    return events_save(db, &table, err);
}

db_rows *events_list(struct db *db, const struct event_filter *filter, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select time, received_at, pack_id, kind, cleared, bank, value, detail,"
                    " time || '/' || id as cursor from events where vehicle_id = $3 and time >= $4 and time < $5"
                    " and ($2 is null or"
                    "  (time, id) < (split_part($2, '/', 1)::timestamptz, split_part($2, '/', 2)::bigint))"
                    " order by time desc, id desc limit $1",
                    DB_PAGING(paging), DB_TEXT(filter->vehicle_id), DB_TIME(filter->from_ms), DB_TIME(filter->to_ms));
}

void event_from_row(const db_rows *rows, int row, struct stored_event *event)
{
    event->reported.time_ms = db_time(rows, row, "time");
    event->reported.event = (struct event){
        .kind = (enum event_kind)db_integer(rows, row, "kind"),
        .cleared = db_bool(rows, row, "cleared"),
        .bank = (int)db_integer(rows, row, "bank") - 1,
        .value = db_float(rows, row, "value"),
    };
    STRING_COPY(event->reported.detail, db_text(rows, row, "detail"));
    event->received_ms = db_time(rows, row, "received_at");
    STRING_COPY(event->pack_id, db_text(rows, row, "pack_id"));
}

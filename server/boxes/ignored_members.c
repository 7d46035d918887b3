#include "server/boxes/ignored_members.h"

#include "server/db/db_table.h"

static void add_note(struct db_table *table, const char *vehicle_id, const struct sample_note *note)
{
    db_table_add_row(table);
    db_table_put(table, "vehicle_id", DB_TEXT(vehicle_id));
    db_table_put(table, "field", DB_TEXT(note->field));
    db_table_put(table, "detail", DB_TEXT(note->detail));
    db_table_put(table, "is_unknown", DB_BOOL(note->is_unknown));
}

bool ignored_members_save(struct db *db, const struct box_delivery *delivery, struct error *err)
{
    AUTO_TABLE struct db_table table = {0};
    for (int i = 0; i < delivery->count; i++) {
        const struct delivered_sample *item = &delivery->items[i];
        if (!*item->vehicle_id || item->outcome > SAMPLE_INVALID)
            continue;
        if (item->outcome == SAMPLE_INVALID && item->sample.values.time_ms == NO_TIME && *item->refusal.field)
            add_note(&table, item->vehicle_id, &item->refusal);
        if (item->sample.wrong_time_ms != NO_TIME)
            add_note(&table, item->vehicle_id, &wrong_clock_note);
        for (int note = 0; note < item->note_count; note++)
            add_note(&table, item->vehicle_id, &delivery->notes[item->first_note + note]);
    }
    AUTO_TEXT struct text sql = {0};
    text_printf(&sql,
                "with due as (select distinct on (vehicle_id, field) given.*, m.field is null as is_new"
                "  from {given} left join ignored_members m using (vehicle_id, field)"
                "  where m.field is null or m.last_seen < now() - interval '1 minute')"
                " insert into ignored_members ({columns}) select {columns} from (select *,"
                "  count(*) filter (where is_new and is_unknown) over (partition by vehicle_id order by field) as nth"
                "  from due where exists (select from vehicles where id = vehicle_id and revoked_at is null)) d"
                " where not is_new or not is_unknown"
                "  or nth + (select count(*) from ignored_members where vehicle_id = d.vehicle_id and is_unknown) <= %d"
                " on conflict (vehicle_id, field) do update set detail = excluded.detail, last_seen = now()",
                IGNORED_UNKNOWN_MAX);
    return db_table_run(db, err, text_string(&sql), &table);
}

db_rows *ignored_members_list(struct db *db, const char *vehicle_id, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select *, '.' || field as cursor from ignored_members where vehicle_id = $3"
                    " and ($2 is null or field > substr($2, 2)) order by field limit $1",
                    DB_PAGING(paging), DB_TEXT(vehicle_id));
}

bool ignored_members_expire(struct db *db, struct error *err)
{
    return db_run(db, err,
                  "delete from ignored_members where ctid = any(array(select ctid from ignored_members"
                  " where last_seen < now() - $1 * interval '1 day' for update skip locked))",
                  DB_INTEGER(IGNORED_DAYS));
}

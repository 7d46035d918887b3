#include "server/packs/packs.h"

#include "server/db/db_table.h"
#include <string.h>

/* The latest report of each pack, from its own row or from a vehicle that carries it. */
#define SELECT_PACKS                                                                                                   \
    "select p.id as pack_id, p.battery_type, p.first_seen, p.id as cursor, newest.* from packs p, lateral ("           \
    " select id as vehicle_id, time, soh_pct, packed, true as mounted from vehicles where pack_id = p.id"              \
    " union all select p.vehicle_id, p.time, p.soh_pct, p.packed, false"                                               \
    " order by time desc, mounted desc limit 1) newest"

void pack_sightings_add(struct db_table *table, const struct received_report *received)
{
    db_table_add_row(table);
    db_table_put(table, "id", DB_TEXT(received->report.pack_id));
    db_table_put(table, "time", DB_TIME(report_current_at_ms(received)));
    db_table_put(table, "vehicle_id", DB_TEXT(received->vehicle_id));
    db_table_put(table, "soh_pct", DB_REAL(report_last_sample(&received->report)->soh_pct));
    db_table_put(table, "soh_sigma_pct", DB_REAL(report_last_sample(&received->report)->soh_sigma_pct));
    db_table_put(table, "packed", DB_BYTES(received->packed, received->packed_size));
}

bool packs_note_changes(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    AUTO_TABLE struct db_table table = {0};
    for (int first = 0, end = 0; first < count; first = end) {
        const struct vehicle_state *vehicle = entries[first]->vehicle;
        bool swapped = false;
        for (; end < count && entries[end]->vehicle == vehicle; end++)
            swapped |= strcmp(entries[end]->received.report.pack_id, vehicle->pack_id) != 0;
        /* Those of the old pack too: one of them may be its last. */
        for (int i = first; swapped && i < end; i++)
            pack_sightings_add(&table, &entries[i]->received);
    }
    return pack_sightings_save(db, &table, err);
}

bool pack_sightings_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(
        db, err,
        "with seen ({columns}) as ("
        "  select * from {given}"
        "  union all select pack_id, time, id, soh_pct, soh_sigma_pct, packed from vehicles"
        "   where id = any($3) and time is not null)"
        " insert into packs as p (id, battery_type, first_seen, time, vehicle_id, soh_pct, soh_sigma_pct, packed)"
        " select distinct on (w.id) w.id, v.battery_type, min(w.time) over (partition by w.id), w.time, w.vehicle_id,"
        "  w.soh_pct, w.soh_sigma_pct, w.packed from seen w join vehicles v on v.id = w.vehicle_id"
        " order by w.id, w.time desc"
        " on conflict (id) do update set first_seen = least(p.first_seen, excluded.first_seen),"
        "  (battery_type, time, vehicle_id, soh_pct, soh_sigma_pct, packed) = ("
        "   select excluded.battery_type, excluded.time, excluded.vehicle_id, excluded.soh_pct,"
        "    excluded.soh_sigma_pct, excluded.packed"
        "   union all select p.battery_type, p.time, p.vehicle_id, p.soh_pct, p.soh_sigma_pct, p.packed"
        "   order by time desc limit 1)",
        table);
}

void pack_from_row(const db_rows *rows, int row, struct pack *pack)
{
    STRING_COPY(pack->id, db_text(rows, row, "pack_id"));
    STRING_COPY(pack->battery_type, db_text(rows, row, "battery_type"));
    STRING_COPY(pack->last_vehicle_id, db_text(rows, row, "vehicle_id"));
    pack->mounted = db_bool(rows, row, "mounted");
    pack->first_seen_ms = db_time(rows, row, "first_seen");
    pack->time_ms = db_time(rows, row, "time");
    report_from_row(rows, row, &pack->latest);
}

bool pack_find(struct db *db, const char *id, struct pack *pack, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, SELECT_PACKS " where p.id = $1", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    if (*found)
        pack_from_row(rows, 0, pack);
    return rows != NULL;
}

db_rows *packs_list(struct db *db, const struct pack_filter *filter, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    SELECT_PACKS " where ($2 is null or p.id > $2) and ($3 is null or p.battery_type = $3)"
                                 " and ($4 is null or newest.soh_pct < $4) order by p.id limit $1",
                    DB_PAGING(paging), DB_TEXT_OR_NULL(filter->battery_type), DB_REAL(filter->soh_below_pct));
}

#include "server/boxes/devices.h"

#include "server/db/db_table.h"

static bool note_unknown(struct db *db, struct db_table *unknown, struct error *err)
{
    AUTO_TEXT struct text sql = {0};
    text_printf(&sql,
                "insert into unknown_devices as u (device_id, samples) select device_id, samples from ("
                "  select device_id, count(*) as samples, k.device_id is not null as is_listed,"
                "   count(*) filter (where k.device_id is null) over (order by device_id) as newcomers"
                "  from {given} left join unknown_devices k using (device_id) group by device_id, k.device_id) heard"
                " where is_listed or newcomers + (select count(*) from unknown_devices) <= %d order by device_id"
                " on conflict (device_id) do update set last_seen = now(), samples = u.samples + excluded.samples",
                UNKNOWN_DEVICES_MAX);
    return db_table_run(db, err, text_string(&sql), unknown);
}

bool devices_resolve(struct db *db, struct box_delivery *delivery, struct error *err)
{
    AUTO_TABLE struct db_table named = {0}, unknown = {0};
    for (int i = 0; i < delivery->count; i++) {
        if (*delivery->items[i].device_id) {
            db_table_add_row(&named);
            db_table_put(&named, "place", DB_INTEGER(i));
            db_table_put(&named, "device_id", DB_TEXT(delivery->items[i].device_id));
        }
    }
    if (named.row_count == 0)
        return true;
    AUTO_ROWS db_rows *rows = db_table_query(
        db, err, "select place, (select id from vehicles where device_id = given.device_id) from {given}", &named);
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        struct delivered_sample *item = &delivery->items[db_integer(rows, row, "place")];
        STRING_COPY(item->vehicle_id, db_text(rows, row, "id"));
        if (*item->vehicle_id)
            continue;
        if (item->outcome == SAMPLE_STORED)
            delivered_sample_refuse(item, SAMPLE_UNKNOWN_VEHICLE, "device_id",
                                    "no vehicle has this device; an admin can adopt it from /unknown-devices");
        db_table_add_row(&unknown);
        db_table_put(&unknown, "device_id", DB_TEXT(item->device_id));
    }
    return rows && (delivery->is_trial || note_unknown(db, &unknown, err));
}

bool device_find_vehicle(struct db *db, const char *device_id, char vehicle_id[ID_SIZE], struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select id from vehicles where device_id = $1", DB_TEXT(device_id));
    string_copy(vehicle_id, ID_SIZE, rows && db_row_count(rows) > 0 ? db_text(rows, 0, "id") : "");
    return rows != NULL;
}

bool device_assign(struct db *db, const char *vehicle_id, const char *device_id, struct error *err)
{
    return db_run(db, err,
                  "with adopted as (delete from unknown_devices where device_id = $2)"
                  " update vehicles set device_id = $2 where id = $1",
                  DB_TEXT(vehicle_id), DB_TEXT_OR_NULL(device_id));
}

bool box_enrol(struct db *db, const char *vehicle_id, const char *battery_type, struct error *err)
{
    return db_run(db, err,
                  "insert into vehicles (id, battery_type, is_box) values ($1, $2, true)"
                  " on conflict (id) do update set battery_type = $2, is_box = true, revoked_at = null",
                  DB_TEXT(vehicle_id), DB_TEXT(battery_type));
}

db_rows *unknown_devices_list(struct db *db, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select *, device_id as cursor from unknown_devices u where ($2 is null or device_id > $2)"
                    " and not exists (select from vehicles where device_id = u.device_id) order by device_id limit $1",
                    DB_PAGING(paging));
}

bool unknown_devices_expire(struct db *db, struct error *err)
{
    return db_run(db, err, "delete from unknown_devices where last_seen < now() - $1 * interval '1 day'",
                  DB_INTEGER(UNKNOWN_DEVICES_DAYS));
}

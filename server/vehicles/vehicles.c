#include "server/vehicles/vehicles.h"

#include <math.h>
#include <string.h>

#define UPDATE_COLUMNS                                                                                                 \
    "(select r.model_id from wanted_releases w join releases r using (counter) where w.vehicle_id = v.id)"             \
    " as wanted_model_id, (select counter from wanted_releases where vehicle_id = v.id) as wanted_release,"            \
    " (select detail from update_problems where vehicle_id = v.id order by id desc limit 1) as update_problem"

/* From the relation `v`, with the start of "online" as the parameter `since`. */
#define COLUMNS(since)                                                                                                 \
    "id, battery_type, assigned_pack_id, enrolled_at, revoked_at, last_seen, last_seen > " since " as online, time,"   \
    " coalesce(origin <> 0, is_box) as has_box, device_id, release,"                                                   \
    " case when last_sent is null then soc_pct else reported_soc_pct end as reported_soc_pct,"                         \
    " (select least(until, (select min(time) - interval '1 ms' from box_inbox where vehicle_id = v.id),"               \
    "  redo_from - interval '1 ms') from boxes where vehicle_id = v.id and until is not null) as estimated_until,"     \
    " clock_corrected, pack_id, packed, lat, lon, position_time,"                                                      \
    " (select least(coalesce(sum(upper(gap) - lower(gap)), 0), 1e15)::bigint from streams,"                            \
    "  unnest(int8multirange(int8range(1, upper(held))) - held) gap where vehicle_id = v.id) as "                      \
    "missing_reports, " UPDATE_COLUMNS

const char *const link_names[] = {"agent", "box", NULL};
const char *const vehicle_sort_names[] = {"id", "last_seen", "soc_pct", "soh_pct", "range_km", "max_temp_c", NULL};

void vehicle_from_row(const db_rows *rows, int row, struct vehicle *vehicle)
{
    STRING_COPY(vehicle->id, db_text(rows, row, "id"));
    STRING_COPY(vehicle->battery_type, db_text(rows, row, "battery_type"));
    STRING_COPY(vehicle->assigned_pack_id, db_text(rows, row, "assigned_pack_id"));
    vehicle->link = db_bool(rows, row, "has_box") ? LINK_BOX : LINK_AGENT;
    STRING_COPY(vehicle->device_id, db_text(rows, row, "device_id"));
    vehicle->reported_soc_pct = vehicle->link == LINK_BOX ? db_float(rows, row, "reported_soc_pct") : NAN;
    vehicle->estimated_until_ms = db_time(rows, row, "estimated_until");
    vehicle->online = db_bool(rows, row, "online");
    vehicle->revoked = !db_is_null(rows, row, "revoked_at");
    vehicle->enrolled_ms = db_time(rows, row, "enrolled_at");
    vehicle->last_seen_ms = db_time(rows, row, "last_seen");
    vehicle->missing_reports = db_integer(rows, row, "missing_reports");
    vehicle->lat = db_double(rows, row, "lat");
    vehicle->lon = db_double(rows, row, "lon");
    vehicle->position_ms = db_time(rows, row, "position_time");
    vehicle->time_ms = db_time(rows, row, "time");
    vehicle->clock_corrected = db_bool(rows, row, "clock_corrected");
    STRING_COPY(vehicle->wanted_model_id, db_text(rows, row, "wanted_model_id"));
    vehicle->wanted_release = db_integer(rows, row, "wanted_release");
    STRING_COPY(vehicle->update_problem, db_text(rows, row, "update_problem"));
    report_from_row(rows, row, &vehicle->latest);
    if (vehicle->link == LINK_BOX)
        vehicle->latest.update.release = db_integer(rows, row, "release");
}

bool vehicle_find(struct db *db, const char *id, int64_t online_since_ms, struct vehicle *vehicle, bool *found,
                  struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select " COLUMNS("$2") " from vehicles v where id = $1", DB_TEXT(id),
                                       DB_TIME(online_since_ms));
    *found = rows && db_row_count(rows) > 0;
    if (*found)
        vehicle_from_row(rows, 0, vehicle);
    return rows != NULL;
}

bool vehicle_exists(struct db *db, const char *id, bool *exists, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select from vehicles where id = $1", DB_TEXT(id));
    *exists = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

/* Rows go by (rank, id), and a cursor is the two with a space between. */
static void add_order(const struct vehicle_filter *filter, struct text *rank, struct text *after, const char **order)
{
    const char *name = vehicle_sort_names[filter->sort];
    if (strcmp(name, "id") == 0) {
        text_add(rank, "0");
        text_printf(after, "id %s split_part($2, ' ', 2)", filter->descending ? "<" : ">");
        *order = filter->descending ? "id desc" : "id";
        return;
    }
    const char *value = strcmp(name, "last_seen") == 0 ? "date_part('epoch', last_seen)" : name;
    text_printf(rank, "coalesce(%s%s::float8, 'infinity')", filter->descending ? "-" : "", value);
    text_printf(after, "(%s, id) > (split_part($2, ' ', 1)::float8, split_part($2, ' ', 2))", text_string(rank));
    *order = "rank, id";
}

db_rows *vehicles_list(struct db *db, const struct vehicle_filter *filter, const struct paging *paging,
                       struct error *err)
{
    AUTO_TEXT struct text rank = {0}, after = {0}, sql = {0};
    const char *order;
    add_order(filter, &rank, &after, &order);
    text_printf(&sql,
                "select " COLUMNS(
                    "$3") ", rank || ' ' || id as cursor from (select id, %s as rank from vehicles"
                          "  where ($2 is null or %s)"
                          "  and ($4 or coalesce(last_seen > $3, false) = $5) and ($6 or (revoked_at is not null) = $7)"
                          "  and ($8 is null or battery_type = $8) and ($9 is null or soc_pct < $9)"
                          "  and ($10 is null or strpos(lower(concat_ws(' ', id, pack_id)), lower($10)) > 0)"
                          "  order by %s limit $1) page join vehicles v using (id) order by %s",
                text_string(&rank), text_string(&after), order, order);
    return db_query(db, err, text_string(&sql), DB_PAGING(paging), DB_TIME(filter->online_since_ms),
                    DB_BOOL(filter->online == TRISTATE_EITHER), DB_BOOL(filter->online == TRISTATE_TRUE),
                    DB_BOOL(filter->revoked == TRISTATE_EITHER), DB_BOOL(filter->revoked == TRISTATE_TRUE),
                    DB_TEXT_OR_NULL(filter->battery_type), DB_REAL(filter->soc_below_pct),
                    DB_TEXT_OR_NULL(filter->search));
}

bool vehicles_max_banks(struct db *db, const char *id, int *max_banks, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err,
                                       "select max(greatest(most_banks, series)) as most_banks"
                                       " from vehicles v join battery_types t on t.id = battery_type"
                                       " where $1 is null or v.id = $1",
                                       DB_TEXT_OR_NULL(id));
    *max_banks = rows ? (int)db_integer(rows, 0, "most_banks") : 0;
    return rows != NULL;
}

bool vehicle_assign_pack(struct db *db, const char *id, const char *pack_id, struct error *err)
{
    return db_run(db, err, "update vehicles set assigned_pack_id = $2 where id = $1", DB_TEXT(id),
                  DB_TEXT_OR_NULL(pack_id));
}

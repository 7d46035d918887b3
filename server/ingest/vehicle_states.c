#include "server/ingest/vehicle_states.h"

#include <math.h>
#include <string.h>

static void read_state(const db_rows *rows, int row, struct vehicle_state *state)
{
    state->enrolled = true;
    state->revoked = !db_is_null(rows, row, "revoked_at");
    STRING_COPY(state->assigned_pack_id, db_text(rows, row, "assigned_pack_id"));
    STRING_COPY(state->pack_id, db_text(rows, row, "pack_id"));
    STRING_COPY(state->battery_type, db_text(rows, row, "battery_type"));
    state->active = (uint64_t)db_integer(rows, row, "standing");
    state->boot = (uint32_t)db_integer(rows, row, "boot");
    state->time_ms = db_time(rows, row, "time");
    state->stream = (uint64_t)db_integer(rows, row, "stream");
    state->sequence = (uint64_t)db_integer(rows, row, "sequence");
    state->unbroken_from = (uint64_t)db_integer(rows, row, "unbroken_from");
    size_t size;
    const void *interval = db_bytes(rows, row, "open_spell", &size);
    state->open_interval_size = size < sizeof state->open_interval ? size : sizeof state->open_interval;
    if (size > 0)
        memcpy(state->open_interval, interval, state->open_interval_size);
}

bool vehicle_states_lock(struct db *db, struct vehicle_state *states, int count, struct error *err)
{
    AUTO_TABLE struct db_table ids = {0};
    for (int i = 0; i < count; i++) {
        db_table_add_row(&ids);
        db_table_put(&ids, "id", DB_TEXT(states[i].id));
    }
    /* Locking in one order rules out deadlock between servers. */
    AUTO_ROWS db_rows *rows =
        db_table_query(db, err,
                       "select id, revoked_at, assigned_pack_id, pack_id, boot, time, stream, sequence,"
                       " unbroken_from, open_spell, battery_type, standing from vehicles"
                       " where id = any($1::text[]) order by id for no key update",
                       &ids);
    if (!rows)
        return false;
    for (int i = 0, row = 0; i < count && row < db_row_count(rows); i++) {
        if (strcmp(states[i].id, db_text(rows, row, "id")) == 0)
            read_state(rows, row++, &states[i]);
    }
    return true;
}

static void add_seen(const struct vehicle_state *state, struct db_table *table)
{
    db_table_add_row(table);
    db_table_put(table, "id", DB_TEXT(state->id));
    db_table_put(table, "last_seen", DB_TIME(state->last_seen_ms));
    db_table_put(table, "longest_span_ms", DB_INTEGER(state->longest_span_ms));
    db_table_put(table, "most_banks", DB_INTEGER(state->max_banks));
    db_table_set(table, "boot", DB_BIGINT(state->boot));
}

static void add_latest(const struct vehicle_state *state, struct db_table *table)
{
    const struct report *report = &state->latest->report;
    const struct sample *last = report_last_sample(report);
    const struct report *fix = state->latest_fix ? &state->latest_fix->report : NULL;
    add_seen(state, table);
    db_table_set(table, "time", DB_TIME(state->time_ms));
    db_table_set(table, "origin", DB_SMALLINT(report->origin));
    db_table_set(table, "stream", DB_BIGINT(state->stream));
    db_table_set(table, "sequence", DB_BIGINT(state->sequence));
    db_table_set(table, "clock_corrected", DB_BOOL(state->latest->clock_corrected));
    db_table_set(table, "pack_id", DB_TEXT(report->pack_id));
    db_table_set(table, "model_id", DB_TEXT_OR_NULL(report->model_id));
    db_table_set(table, "situation", DB_SMALLINT(report->situation));
    report_put_quantities(table, report, IN_VEHICLES);
    db_table_set(table, "max_temp_c", DB_REAL(spread_of(last->reading.bank_temp_c, report->bank_count).max));
    db_table_set(table, "packed", DB_BYTES(state->latest->packed, state->latest->packed_size));
    db_table_put(table, "lat", DB_DOUBLE(fix ? fix->lat : NAN));
    db_table_put(table, "lon", DB_DOUBLE(fix ? fix->lon : NAN));
    db_table_put(table, "position_time", DB_TIME(fix ? report_last_sample(fix)->time_ms : NO_TIME));
    db_table_set(table, "orders_revision", DB_BIGINT(report->orders_revision));
    db_table_set(table, "simulated", DB_BOOL((report->control.flags & CONTROL_SIMULATED) != 0));
    db_table_set(table, "release", DB_BIGINT(report->update.release));
    db_table_set(table, "update_phase", DB_SMALLINT(report->update.phase));
    db_table_set(table, "key_generation", DB_INTEGER(report->update.key_generation));
    db_table_set(table, "model_error_mv", DB_REAL(report->update.error_mv));
    db_table_put(table, "unbroken_from", DB_BIGINT(state->unbroken_from));
    db_table_set(table, "open_spell",
                 DB_BYTES(state->open_interval_size ? state->open_interval : NULL, state->open_interval_size));
}

bool vehicle_states_save(struct db *db, const struct vehicle_state *states, int count, struct error *err)
{
    AUTO_TABLE struct db_table only_seen = {0}, with_latest = {0};
    for (int i = 0; i < count; i++) {
        if (states[i].latest)
            add_latest(&states[i], &with_latest);
        else if (states[i].last_seen_ms != 0)
            add_seen(&states[i], &only_seen);
    }
    return db_table_run(db, err, UPDATE_SEEN FROM_GIVEN, &only_seen) &&
           db_table_run(db, err,
                        UPDATE_SEEN UPDATE_POSITION ", unbroken_from = nullif(given.unbroken_from, 0)" FROM_GIVEN,
                        &with_latest);
}

void vehicle_conditions_add(struct db_table *table, const char *id, uint64_t active, bool ride_ended)
{
    db_table_add_row(table);
    db_table_put(table, "id", DB_TEXT(id));
    db_table_set(table, "standing", DB_BIGINT(active));
    db_table_put(table, "ride_ended", DB_BOOL(ride_ended));
}

bool vehicle_conditions_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err,
                        "update vehicles v set {assignments},"
                        " public_id = case when ride_ended then gen_random_uuid() else public_id end" FROM_GIVEN,
                        table);
}

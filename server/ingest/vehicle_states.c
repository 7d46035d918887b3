#include "server/ingest/vehicle_states.h"

#include <math.h>
#include <string.h>

#define SEEN_ARRAYS "$1::text[], $2::timestamptz[], $3::bigint[], $4::integer[], $5::integer[]"
#define SEEN_COLUMNS "id, last_seen, boot, longest_span_ms, most_banks"
#define SEEN_VALUES(state)                                                                                             \
    DB_TEXT((state)->id), DB_TIME((state)->last_seen_ms), DB_BIGINT((state)->boot),                                    \
        DB_INTEGER((state)->longest_span_ms), DB_INTEGER((state)->max_banks)
#define UPDATE_SEEN                                                                                                    \
    "update vehicles v set last_seen = greatest(v.last_seen, n.last_seen), boot = n.boot,"                             \
    " longest_span_ms = greatest(v.longest_span_ms, n.longest_span_ms),"                                               \
    " most_banks = greatest(v.most_banks, n.most_banks)"

/* About 100 m, which is more than a fix wanders. It catches the trips that nothing else tells of. */
#define HAS_MOVED "(n.lat - v.lat) ^ 2 + ((n.lon - v.lon) * cosd(v.lat)) ^ 2 > 0.0009 ^ 2"

static void read_state(const db_rows *rows, int row, struct vehicle_state *state)
{
    state->enrolled = true;
    state->revoked = !db_is_null(rows, row, "revoked_at");
    STRING_COPY(state->assigned_pack_id, db_text(rows, row, "assigned_pack_id"));
    STRING_COPY(state->pack_id, db_text(rows, row, "pack_id"));
    STRING_COPY(state->battery_type, db_text(rows, row, "battery_type"));
    state->standing = (uint64_t)db_integer(rows, row, "standing");
    state->boot = (uint32_t)db_integer(rows, row, "boot");
    state->time_ms = db_time(rows, row, "time");
    state->stream = (uint64_t)db_integer(rows, row, "stream");
    state->sequence = (uint64_t)db_integer(rows, row, "sequence");
    state->unbroken_from = (uint64_t)db_integer(rows, row, "unbroken_from");
    size_t size;
    const void *spell = db_bytes(rows, row, "open_spell", &size);
    state->open_spell_size = size < sizeof state->open_spell ? size : sizeof state->open_spell;
    if (size > 0)
        memcpy(state->open_spell, spell, state->open_spell_size);
}

bool vehicle_states_lock(struct db *db, struct vehicle_state *states, int count, struct error *err)
{
    AUTO_TABLE struct db_table ids = {0};
    for (int i = 0; i < count; i++)
        db_table_add(&ids, DB_TEXT(states[i].id));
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

static void add_latest(const struct vehicle_state *state, struct db_table *table)
{
    const struct report *report = &state->latest->report;
    const struct sample *last = report_last_sample(report);
    const struct report *fix = state->latest_fix ? &state->latest_fix->report : NULL;
    db_table_add(
        table, SEEN_VALUES(state), DB_TIME(state->time_ms), DB_BIGINT(state->stream), DB_BIGINT(state->sequence),
        DB_BOOL(state->latest->clock_corrected), DB_TEXT(report->pack_id), DB_TEXT_OR_NULL(report->model_id),
        DB_SMALLINT(report->situation), DB_REAL(last->soc_pct), DB_REAL(last->soh_pct), DB_REAL(last->range_km),
        DB_REAL(spread_of(last->reading.bank_temp_c, report->bank_count).max),
        DB_BYTES(state->latest->packed, state->latest->packed_size), DB_DOUBLE(fix ? fix->lat : NAN),
        DB_DOUBLE(fix ? fix->lon : NAN), DB_TIME(fix ? report_last_sample(fix)->time_ms : NO_TIME),
        DB_BIGINT(report->orders_revision), DB_BOOL((report->control.flags & CONTROL_SIMULATED) != 0),
        DB_BIGINT(report->update.release), DB_SMALLINT(report->update.phase), DB_INTEGER(report->update.key_generation),
        DB_REAL(report->update.error_mv), DB_BIGINT(state->unbroken_from),
        DB_BYTES(state->open_spell_size ? state->open_spell : NULL, state->open_spell_size));
}

bool vehicle_states_save(struct db *db, const struct vehicle_state *states, int count, struct error *err)
{
    AUTO_TABLE struct db_table only_seen = {0}, with_latest = {0};
    for (int i = 0; i < count; i++) {
        if (states[i].latest)
            add_latest(&states[i], &with_latest);
        else if (states[i].last_seen_ms != 0)
            db_table_add(&only_seen, SEEN_VALUES(&states[i]));
    }
    return db_table_run(db, err, UPDATE_SEEN " from unnest(" SEEN_ARRAYS ") as n(" SEEN_COLUMNS ") where v.id = n.id",
                        &only_seen) &&
           db_table_run(db, err,
                        UPDATE_SEEN
                        ", time = n.time, stream = n.stream, sequence = n.sequence,"
                        " clock_corrected = n.clock_corrected, pack_id = n.pack_id, model_id = n.model_id,"
                        " situation = n.situation, soc_pct = n.soc_pct, soh_pct = n.soh_pct, range_km = n.range_km,"
                        " max_temp_c = n.max_temp_c, packed = n.packed, lat = coalesce(n.lat, v.lat),"
                        " lon = coalesce(n.lon, v.lon), position_time = coalesce(n.position_time, v.position_time),"
                        " public_id = case when " HAS_MOVED " then gen_random_uuid() else public_id end,"
                        " orders_revision = n.orders_revision, simulated = n.simulated, release = n.release,"
                        " update_phase = n.update_phase, key_generation = n.key_generation,"
                        " model_error_mv = n.model_error_mv, unbroken_from = nullif(n.unbroken_from, 0),"
                        " open_spell = n.open_spell"
                        " from unnest(" SEEN_ARRAYS ", $6::timestamptz[], $7::bigint[], $8::bigint[], $9::boolean[],"
                        "  $10::text[], $11::text[], $12::smallint[], $13::real[], $14::real[], $15::real[],"
                        "  $16::real[], $17::bytea[], $18::float8[], $19::float8[], $20::timestamptz[],"
                        "  $21::bigint[], $22::boolean[], $23::bigint[], $24::smallint[], $25::integer[], $26::real[],"
                        "  $27::bigint[], $28::bytea[])"
                        " as n(" SEEN_COLUMNS ", time, stream, sequence, clock_corrected, pack_id, model_id,"
                        "  situation, soc_pct, soh_pct, range_km, max_temp_c, packed, lat, lon, position_time,"
                        "  orders_revision, simulated, release, update_phase, key_generation, model_error_mv,"
                        "  unbroken_from, open_spell)"
                        " where v.id = n.id",
                        &with_latest);
}

void vehicle_standings_add(struct db_table *table, const char *id, uint64_t standing, bool ride_ended)
{
    db_table_add(table, DB_TEXT(id), DB_BIGINT(standing), DB_BOOL(ride_ended));
}

bool vehicle_standings_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err,
                        "update vehicles v set standing = n.standing,"
                        " public_id = case when ride_ended then gen_random_uuid() else public_id end"
                        " from unnest($1::text[], $2::bigint[], $3::boolean[]) as n(id, standing, ride_ended)"
                        " where v.id = n.id",
                        table);
}

#include "server/boxes/box_latest.h"

#include "server/alerts/conditions.h"
#include "server/ingest/sample_run.h"
#include "server/ingest/vehicle_states.h"

#include <math.h>
#include <string.h>

const char *box_pack_id(const struct box_sample *known, const char *vehicle_id)
{
    return *known->pack_id ? known->pack_id : *known->assigned_pack_id ? known->assigned_pack_id : vehicle_id;
}

/* An array is replaced whole, so that a dead probe does not keep its last value. */
static void overlay(const struct quantity *quantities, const void *from, void *to, int width)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        bool is_given = false;
        for (int bank = 0; bank < width; bank++)
            is_given |= !isnan(quantity_get(quantity, from, bank));
        for (int bank = 0; is_given && bank < width; bank++)
            quantity_set(quantity, to, bank, quantity_get(quantity, from, bank));
    }
}

static void forget_pack(struct box_sample *known)
{
    sample_clear(&known->values);
    known->bank_count = 0;
    for (const struct quantity *quantity = figure_quantities; quantity->name; quantity++) {
        if (quantity->uses & OF_PACK)
            quantity_set(quantity, &known->figures, 0, NAN);
    }
}

bool box_known_advance(struct box_sample *known, const struct box_sample *sample, const char *vehicle_id)
{
    char old_pack_id[ID_SIZE];
    STRING_COPY(old_pack_id, box_pack_id(known, vehicle_id));
    if (*sample->pack_id || strcmp(known->assigned_pack_id, sample->assigned_pack_id) != 0)
        STRING_COPY(known->pack_id, sample->pack_id);
    STRING_COPY(known->assigned_pack_id, sample->assigned_pack_id);
    bool is_other_pack = strcmp(old_pack_id, box_pack_id(known, vehicle_id)) != 0;
    if (is_other_pack)
        forget_pack(known);

    /* An uncertainty is of the figure that it came with. */
    if (!isnan(sample->values.soh_pct))
        known->values.soh_sigma_pct = NAN;
    if (!isnan(sample->values.soc_pct))
        known->figures.soc_sigma_pct = NAN;
    overlay(sample_quantities, &sample->values, &known->values, 1);
    overlay(bank_quantities, &sample->values, &known->values, BANKS_MAX);
    overlay(figure_quantities, &sample->figures, &known->figures, 1);
    if (sample->bank_count > known->bank_count)
        known->bank_count = sample->bank_count;
    if (!isnan(sample->lat)) {
        known->lat = sample->lat;
        known->lon = sample->lon;
    }
    if (*sample->model_id)
        STRING_COPY(known->model_id, sample->model_id);
    /* These are true only of their moment. */
    known->situation = sample->situation;
    known->values.reading.speed_kmh = sample->values.reading.speed_kmh;
    known->values.time_ms = sample->values.time_ms;
    known->arrival_ms = sample->arrival_ms;
    known->wrong_time_ms = sample->wrong_time_ms;
    known->is_imported = sample->is_imported;
    return is_other_pack;
}

void estimates_copy(const struct report *from, unsigned estimated, struct report *to)
{
    const struct sample *source = report_last_sample(from);
    struct sample *target = &to->samples[to->sample_count - 1];
    if (estimated & ESTIMATED_CHARGE) {
        target->soc_pct = source->soc_pct;
        to->figures.soc_sigma_pct = from->figures.soc_sigma_pct;
    }
    if (estimated & ESTIMATED_HEALTH) {
        target->soh_pct = source->soh_pct;
        target->soh_sigma_pct = source->soh_sigma_pct;
        to->figures.capacity_ah = from->figures.capacity_ah;
        to->figures.resistance_ohm = from->figures.resistance_ohm;
    }
    if (estimated & ESTIMATED_RANGE) {
        target->range_km = source->range_km;
        to->figures.usable_wh = from->figures.usable_wh;
        to->range = from->range;
    }
    if (estimated & ESTIMATED_SITUATION && to->situation == SITUATION_UNKNOWN)
        to->situation = from->situation;
    if (estimated)
        STRING_COPY(to->model_id, from->model_id);
}

db_rows *box_rows_lock(struct db *db, struct db_table *ids, struct error *err)
{
    return db_table_query(db, err,
                          "select id, battery_type, assigned_pack_id, revoked_at, " RUNS_AGENT " as runs_agent,"
                          " standing, newest_sample, time, position_time, last_sent as as_sent, estimated, pack_id,"
                          " packed from vehicles v where id = any($1::text[]) order by id for no key update",
                          ids);
}

/* For a row that an earlier release wrote. */
static void recall_from_report(const struct report *report, struct box_row *box)
{
    box->known.values = *report_last_sample(report);
    box->known.bank_count = report->bank_count;
    box->known.figures = report->figures;
    STRING_COPY(box->known.assigned_pack_id, box->assigned_pack_id);
    if (strcmp(report->pack_id, box_pack_id(&box->known, box->id)) != 0)
        STRING_COPY(box->known.pack_id, report->pack_id);
}

void box_row_read(const db_rows *rows, int row, struct box_row *box, struct report *room)
{
    *box = (struct box_row){
        .revoked = !db_is_null(rows, row, "revoked_at"),
        .runs_agent = db_bool(rows, row, "runs_agent"),
        .active = (uint64_t)db_integer(rows, row, "standing"),
        .newest_ms = db_time(rows, row, "newest_sample"),
        .time_ms = db_time(rows, row, "time"),
        .last_seen_ms = NO_TIME,
        .position_ms = NO_TIME,
        .shown = room,
    };
    STRING_COPY(box->id, db_text(rows, row, "id"));
    STRING_COPY(box->battery_type, db_text(rows, row, "battery_type"));
    STRING_COPY(box->assigned_pack_id, db_text(rows, row, "assigned_pack_id"));
    box_sample_clear(&box->known);
    if (box->runs_agent || box->time_ms == NO_TIME)
        return;

    struct error ignored;
    AUTO_SAMPLES struct sample_list sent = {0};
    box->estimated = (unsigned)db_integer(rows, row, "estimated");
    bool is_kept = sample_run_from_row(rows, row, &sent, &ignored) && sent.count == 1;
    if (box->estimated || !is_kept)
        report_from_row(rows, row, room);
    if (is_kept)
        box->known = sent.items[0];
    else
        recall_from_report(room, box);
}

void box_row_set_conditions(struct box_row *box, uint64_t active)
{
    box->ride_ended |= (box->active & ~active & CONDITION_BIT(CONDITION_RIDDEN)) != 0;
    box->active = active;
}

void box_rows_free(struct box_rows *rows)
{
    db_table_free(&rows->latest);
    db_table_free(&rows->heard);
    db_table_free(&rows->ended_rides);
}

static void add_heard(struct db_table *table, const struct box_row *box)
{
    db_table_add_row(table);
    db_table_put(table, "id", DB_TEXT(box->id));
    db_table_put(table, "last_seen", DB_TIME(box->last_seen_ms));
    db_table_put(table, "most_banks", DB_INTEGER(box->max_banks));
    db_table_put(table, "longest_span_ms", DB_INTEGER(MS_PER_HOUR));
    db_table_set(table, "newest_sample", DB_TIME(box->newest_ms));
    db_table_set(table, "standing", DB_BIGINT(box->active));
}

void box_rows_add_heard(struct box_rows *rows, const struct box_row *box)
{
    add_heard(&rows->heard, box);
}

bool box_rows_add_latest(struct box_rows *rows, const struct box_row *box, struct error *err)
{
    const struct box_sample *known = &box->known;
    struct report report;
    box_sample_to_report(known, &report);
    if (box->estimated)
        estimates_copy(box->shown, box->estimated, &report);
    AUTO_TEXT struct text packed = {0}, sent = {0};
    if (!report_pack(&report, &packed, err))
        return false;
    sample_run_encode(known, 1, &sent);

    if (box->ride_ended)
        vehicle_conditions_add(&rows->ended_rides, box->id, box->active, true);
    struct db_table *table = &rows->latest;
    bool has_fix = box->position_ms != NO_TIME;
    add_heard(table, box);
    db_table_set(table, "time", DB_TIME(box->time_ms));
    db_table_set(table, "origin", DB_SMALLINT(report.origin));
    db_table_set(table, "clock_corrected", DB_BOOL(known->wrong_time_ms != NO_TIME));
    db_table_set(table, "pack_id", DB_TEXT(box_pack_id(known, box->id)));
    db_table_set(table, "model_id", DB_TEXT_OR_NULL(report.model_id));
    db_table_set(table, "situation", DB_SMALLINT(report.situation));
    report_put_quantities(table, &report, IN_VEHICLES);
    db_table_set(table, "reported_soc_pct", DB_REAL(known->values.soc_pct));
    db_table_set(table, "max_temp_c", DB_REAL(spread_of(known->values.reading.bank_temp_c, known->bank_count).max));
    db_table_set(table, "estimated", DB_SMALLINT(box->estimated));
    db_table_set(table, "packed", DB_BYTES(packed.data, packed.length));
    db_table_set(table, "last_sent", DB_BYTES(sent.data, sent.length));
    db_table_put(table, "lat", DB_DOUBLE(has_fix ? known->lat : NAN));
    db_table_put(table, "lon", DB_DOUBLE(has_fix ? known->lon : NAN));
    db_table_put(table, "position_time", DB_TIME(box->position_ms));
    return true;
}

bool box_rows_save(struct db *db, struct box_rows *rows, struct error *err)
{
    return db_table_run(db, err, UPDATE_SEEN FROM_GIVEN, &rows->heard) &&
           db_table_run(db, err, UPDATE_SEEN UPDATE_POSITION FROM_GIVEN, &rows->latest) &&
           vehicle_conditions_save(db, &rows->ended_rides, err);
}

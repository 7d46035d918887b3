/* The second half of an import: from the sorter into deliveries, a vehicle at a time. */
#include "server/imports/importer.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"
#include "server/boxes/box_store.h"
#include "server/boxes/devices.h"
#include "server/db/db_table.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    NO_VEHICLE = -1,
    IMEI_DIGITS = 15,
    BATCH_ROWS = 4000, /* its vehicles are locked while it is stored, and their live samples wait */
};

struct storing {
    struct importer *importer;
    struct error *err;
    int64_t expired_before_ms, done_rows, enrolled, covered, ignored;
    struct sample_note first_ignored;
    bool is_resumed; /* otherwise its own spans are of rows that name the same vehicle in another way */

    struct box_delivery delivery;
    uint16_t logs[BATCH_ROWS]; /* of its samples, whose indexes are their lines */

    struct db_table new_spans; /* of the rows taken since the last delivery, but for the one below */
    char span_id[ID_SIZE];
    int64_t span_first_ms, span_last_ms;

    /* The present vehicle. */
    int64_t number;
    char named[ID_SIZE + 1], id[ID_SIZE];
    const char *fault; /* why its rows are skipped, or NULL */
    db_rows *spans;    /* that imports have covered */
};

static void storing_free(struct storing *work)
{
    box_delivery_free(&work->delivery);
    db_rows_release(&work->spans);
    db_table_free(&work->new_spans);
}

static bool enrol(struct storing *work, const char *id, const char *device_id)
{
    struct db *db = work->importer->db;
    STRING_COPY(work->id, id);
    work->enrolled++;
    return db_begin(db, work->err) && db_end(db,
                                             box_enrol(db, id, work->importer->options.battery_type, work->err) &&
                                                 device_assign(db, id, device_id, work->err),
                                             work->err);
}

/* Sets the vehicle's id or a fault. A vendor's name for a vehicle may not be ours, so a known device will do too. */
static bool identify(struct storing *work, const char *vehicle_id, const char *device_id)
{
    const struct import_options *options = &work->importer->options;
    const char *given = options->vehicle_id;
    if (!*vehicle_id && !*device_id)
        vehicle_id = given;
    STRING_COPY(work->named, *vehicle_id ? vehicle_id : device_id);
    if (!id_is_valid(device_id))
        device_id = "";
    const char *name = id_is_valid(work->named) ? work->named : device_id;
    AUTO_ROWS db_rows *rows = db_query(work->importer->db, work->err,
                                       "select id from vehicles where id = $1 or device_id in ($1, $2)"
                                       " order by (id = $1) = $3 desc limit 1",
                                       DB_TEXT(name), DB_TEXT(device_id), DB_BOOL(*vehicle_id != '\0'));
    if (!rows)
        return false;
    bool is_known = db_row_count(rows) > 0;
    STRING_COPY(work->id, is_known ? db_text(rows, 0, "id") : name);
    work->fault = NULL;
    if (*given && strcmp(work->id, given) != 0)
        work->fault = "it names another vehicle; --column vehicle=none and --column device=none ignore the log's names";
    else if (!*name)
        work->fault = *work->named ? "its id is not valid; if a spreadsheet has rounded it, export the column as text"
                                   : "it names no vehicle";
    else if (!is_known && !*options->battery_type)
        work->fault = "its vehicle is not enrolled; --battery-type ID enrols such vehicles as boxes";
    else if (!is_known)
        return enrol(work, name, device_id);
    return true;
}

/* A spreadsheet takes an IMEI for a number, and may group its digits or add ".0". */
static void mend_imei(char *id)
{
    char digits[IMEI_DIGITS + 1] = "";
    size_t count = 0;
    const char *in = id;
    for (; *in && count < IMEI_DIGITS; in++) {
        if (*in >= '0' && *in <= '9')
            digits[count++] = *in;
        else if (!strchr(" ,.'", *in))
            return;
    }
    if (count == IMEI_DIGITS && (!*in || strcmp(in, ".0") == 0 || strcmp(in, ",0") == 0))
        memcpy(id, digits, sizeof digits);
}

static bool start_vehicle(struct storing *work, uint32_t number)
{
    struct importer *importer = work->importer;
    AUTO_FREE char *vehicle_id = memory_copy_string(importer->vehicles.names[number]);
    char *device_id = strchrnul(vehicle_id, '\n');
    *device_id++ = '\0';
    mend_imei(device_id);
    work->number = number;
    db_rows_release(&work->spans);
    if (!identify(work, vehicle_id, device_id))
        return false;
    work->spans = db_query(importer->db, work->err,
                           "select first_at, last_at from import_spans"
                           " where vehicle_id = $1 and first_at < $2 and ($4 or import_id <> $3)",
                           DB_TEXT(work->id), DB_TIME(work->expired_before_ms), DB_BIGINT(importer->id),
                           DB_BOOL(work->is_resumed));
    return work->spans != NULL;
}

/* Retention may have dropped the samples that would show such a row to be a duplicate. */
static bool was_imported(const struct storing *work, int64_t time_ms)
{
    for (int row = 0; time_ms < work->expired_before_ms && row < db_row_count(work->spans); row++) {
        if (time_ms >= db_time(work->spans, row, "first_at") && time_ms <= db_time(work->spans, row, "last_at"))
            return true;
    }
    return false;
}

/* Ends the present span unless it is this vehicle's; with NULL, in any case. */
static void close_span(struct storing *work, const char *next_id)
{
    if (!*work->span_id || (next_id && strcmp(work->span_id, next_id) == 0))
        return;
    db_table_add_row(&work->new_spans);
    db_table_put(&work->new_spans, "import_id", DB_BIGINT(work->importer->id));
    db_table_put(&work->new_spans, "vehicle_id", DB_TEXT(work->span_id));
    db_table_put(&work->new_spans, "first_at", DB_TIME(work->span_first_ms));
    db_table_put(&work->new_spans, "last_at", DB_TIME(work->span_last_ms));
    *work->span_id = '\0';
}

static void count_taken(struct storing *work, const char *vehicle_id, int64_t time_ms)
{
    work->importer->tally.taken++;
    close_span(work, vehicle_id);
    if (!*work->span_id) {
        STRING_COPY(work->span_id, vehicle_id);
        work->span_first_ms = work->span_last_ms = time_ms;
    }
    work->span_first_ms = time_earlier(work->span_first_ms, time_ms);
    if (time_ms > work->span_last_ms)
        work->span_last_ms = time_ms;
}

static void add_sample(struct storing *work, const struct import_row *row)
{
    struct box_sample sample;
    box_sample_clear(&sample);
    struct pack_reading *reading = &sample.values.reading;
    sample.values.time_ms = row->time_ms;
    sample.values.soc_pct = row->soc_pct;
    sample.figures.odometer_km = row->odometer_km;
    sample.lat = row->lat;
    sample.lon = row->lon;
    sample.bank_count = row->bank_count;
    reading->current_a = row->current_a;
    reading->voltage_v = row->voltage_v;
    reading->speed_kmh = row->speed_kmh;
    for (int bank = 0; bank < row->bank_count; bank++) {
        reading->bank_v[bank] = row->banks[bank].v;
        reading->bank_temp_c[bank] = row->banks[bank].temp_c;
    }
    if (!STRING_COPY(sample.pack_id, work->importer->packs.names[row->pack]))
        STRING_COPY(sample.pack_id, "(too long)"); /* which is screened out and noted, as any bad id is */
    work->logs[work->delivery.count] = row->log;
    box_delivery_add(&work->delivery, (int)row->line, work->id, "", &sample, NULL);
}

static void count_outcome(struct storing *work, int place)
{
    struct importer *importer = work->importer;
    const struct delivered_sample *item = &work->delivery.items[place];
    if (item->outcome > SAMPLE_DUPLICATE) {
        import_tally_skip(&importer->tally, item->refusal.detail, "%s:%d", importer->logs[work->logs[place]],
                          item->index);
        return;
    }
    count_taken(work, item->vehicle_id, item->sample.values.time_ms);
    if (item->note_count > 0 && work->ignored == 0)
        work->first_ignored = work->delivery.notes[item->first_note];
    work->ignored += item->note_count;
}

static bool save_spans(struct storing *work)
{
    struct importer *importer = work->importer;
    close_span(work, NULL);
    bool is_saved =
        db_run(importer->db, work->err, "update imports set stored = $2 where id = $1", DB_BIGINT(importer->id),
               DB_BIGINT(importer->tally.stored)) &&
        db_table_run(importer->db, work->err,
                     "insert into import_spans as s select import_id, vehicle_id, min(first_at), max(last_at)"
                     " from {given} group by 1, 2 on conflict (import_id, vehicle_id) do update"
                     " set first_at = least(s.first_at, excluded.first_at),"
                     "  last_at = greatest(s.last_at, excluded.last_at)",
                     &work->new_spans);
    db_table_free(&work->new_spans);
    work->new_spans = (struct db_table){0};
    return is_saved;
}

static bool deliver(struct storing *work)
{
    struct box_delivery *delivery = &work->delivery;
    delivery->arrival_ms = clock_utc_ms();
    if (!box_delivery_store(delivery, work->importer->db, work->err))
        return false;
    for (int place = 0; place < delivery->count; place++)
        count_outcome(work, place);
    work->importer->tally.stored += delivery->stored_count;
    bool is_saved = save_spans(work);
    delivery->count = delivery->note_count = delivery->stored_count = delivery->duplicate_count = 0;
    return is_saved;
}

/* False if the database fails. */
static bool take_row(struct storing *work, const struct import_row *row)
{
    struct importer *importer = work->importer;
    if (row->vehicle != work->number && !start_vehicle(work, row->vehicle))
        return false;
    bool is_covered = !work->fault && was_imported(work, row->time_ms);
    work->covered += is_covered;
    if (work->fault)
        import_tally_skip(&importer->tally, work->fault, "%s:%" PRIu32 ": '%s'", importer->logs[row->log], row->line,
                          work->named);
    else if (is_covered)
        count_taken(work, work->id, row->time_ms);
    else
        add_sample(work, row);
    return work->delivery.count < BATCH_ROWS || deliver(work);
}

static void note_totals(const struct storing *work)
{
    struct import_tally *tally = &work->importer->tally;
    if (work->enrolled > 0)
        import_tally_note(tally, "vehicles enrolled as boxes: %" PRId64, work->enrolled);
    if (work->covered > 0)
        import_tally_note(tally,
                          "rows taken to be there already, as they are older than retention and an import has "
                          "covered their vehicle at their time: %" PRId64,
                          work->covered);
    if (work->ignored > 0)
        import_tally_note(tally, "values left out of rows that were kept: %" PRId64 ", such as %s: %s", work->ignored,
                          work->first_ignored.field, work->first_ignored.detail);
}

bool importer_store(struct importer *importer, struct error *err)
{
    SCOPED(storing_free)
    struct storing work = {
        .importer = importer,
        .err = err,
        .expired_before_ms = (clock_utc_ms() / MS_PER_DAY - importer->kept_days) * MS_PER_DAY,
        .delivery = {.kept_days = importer->kept_days, .is_import = true},
        .is_resumed = importer->tally.stored > 0,
        .number = NO_VEHICLE,
    };
    for (const struct import_row *row; row_sorter_next(importer->sorter, &row, err);) {
        if (!importer_db_worked(importer, row ? take_row(&work, row) : deliver(&work)))
            return false;
        if (!row) {
            note_totals(&work);
            return true;
        }
        double share = (double)++work.done_rows / (double)importer->sorted_rows;
        if (work.done_rows % BATCH_ROWS == 0 &&
            !importer_report(importer, "Storing the rows.", IMPORT_READING_PCT + (100 - IMPORT_READING_PCT) * share,
                             err))
            return false;
    }
    return false;
}

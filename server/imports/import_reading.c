/* The first half of an import: from the logs into the sorter. */
#include "server/imports/importer.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/logs/log_reader.h"
#include "common/wire/topics.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define LATEST_S 1e11
#define ZONE_STEP_MS (30 * MS_PER_MINUTE) /* no zone changes its offset between these */

enum {
    ROWS_PER_REPORT = 4096,
    ZONE_SLOTS = 1 << 16,
};

struct zone_offset {
    int64_t step; /* 0 if the slot is free */
    int64_t offset_ms;
};

struct reading {
    struct importer *importer;
    struct log_reader *reader;
    int log;
    int64_t bytes_before;
    double first_s; /* NAN before the first row */
    bool saw_local_time;
    struct zone_offset *offsets;
};

static void take_note(void *importer, const char *message)
{
    import_tally_note(&((struct importer *)importer)->tally, "%s", message);
}

static void take_bad_row(void *importer, const char *message)
{
    struct import_tally *tally = &((struct importer *)importer)->tally;
    tally->rows++;
    import_tally_skip(tally, strstr(message, "' under '") ? "its time cannot be read" : "it cannot be read", "%s",
                      message);
}

static bool number_name(struct name_list *list, const char *name, const char *kind, uint32_t *number, struct error *err)
{
    if (!list->numbers) {
        list->numbers = lh_kchar_table_new(1024, NULL);
        list->names = memory_new(IMPORT_MAX_NAMES, sizeof *list->names);
    }
    void *found;
    if (!lh_table_lookup_ex(list->numbers, name, &found)) {
        if (list->count == IMPORT_MAX_NAMES)
            return error_set(err, "the logs name more than %d %ss; if that column holds no ids, give --column %s=none",
                             IMPORT_MAX_NAMES, kind, kind);
        char **place = &list->names[list->count++];
        *place = memory_copy_string(name);
        lh_table_insert(list->numbers, *place, found = place);
    }
    *number = (uint32_t)((char **)found - list->names);
    return true;
}

/* The database knows every zone's rules, and unlike the C library needs no global state for them. */
static bool make_utc(struct reading *reading, int64_t *time_ms, struct error *err)
{
    struct importer *importer = reading->importer;
    int64_t step = *time_ms / ZONE_STEP_MS;
    if (!*importer->options.zone || step <= 0)
        return true;
    struct zone_offset *slot = &reading->offsets[step % ZONE_SLOTS];
    if (slot->step != step) {
        AUTO_ROWS db_rows *rows = db_query(importer->db, err, "select $1 at time zone 'UTC' at time zone $2 as utc",
                                           DB_TIME(step * ZONE_STEP_MS), DB_TEXT(importer->options.zone));
        if (!importer_db_worked(importer, rows != NULL))
            return false;
        *slot = (struct zone_offset){step, db_time(rows, 0, "utc") - step * ZONE_STEP_MS};
    }
    *time_ms += slot->offset_ms;
    return true;
}

static bool set_time(struct reading *reading, const struct log_row *from, int64_t *time_ms, struct error *err)
{
    if (isnan(reading->first_s))
        reading->first_s = from->time_s;
    if (!log_reader_is_dated(reading->reader)) {
        *time_ms = reading->importer->options.start_ms + llround((from->time_s - reading->first_s) * 1000);
        return true;
    }
    *time_ms = llround(fmax(0, fmin(from->time_s, LATEST_S)) * 1000);
    reading->saw_local_time |= from->is_local_time;
    return !from->is_local_time || make_utc(reading, time_ms, err);
}

static void set_values(const struct reading *reading, const struct log_row *from, struct import_row *row)
{
    row->lat = from->lat;
    row->lon = from->lon;
    row->current_a = from->reading.current_a;
    row->voltage_v = from->reading.voltage_v;
    row->speed_kmh = from->reading.speed_kmh;
    row->soc_pct = from->soc_pct;
    row->odometer_km = from->odometer_km;
    struct pack_reading banks = log_row_reading(from, BANKS_MAX);
    int count = log_reader_bank_count(reading->reader);
    row->bank_count = (uint16_t)(count > 0 ? count : !isnan(from->temp_c));
    for (int bank = 0; bank < row->bank_count; bank++) {
        row->banks[bank].v = banks.bank_v[bank];
        row->banks[bank].temp_c = banks.bank_temp_c[bank];
    }
}

static bool take_row(struct reading *reading, const struct log_row *from, struct error *err)
{
    struct importer *importer = reading->importer;
    if (++importer->tally.rows > IMPORT_MAX_ROWS)
        return error_set(err, "the logs have more than %d rows; import them in parts", IMPORT_MAX_ROWS);
    /* An id that is too long stays so, and is refused later. */
    char names[2 * (ID_SIZE + 1)], pack_id[ID_SIZE + 1];
    snprintf(names, sizeof names, "%.*s\n%.*s", ID_SIZE, from->vehicle_id, ID_SIZE, from->device_id);
    STRING_COPY(pack_id, from->pack_id);
    struct import_row row = {.log = (uint16_t)reading->log, .line = (uint32_t)from->line};
    set_values(reading, from, &row);
    importer->sorted_rows++;
    return set_time(reading, from, &row.time_ms, err) &&
           number_name(&importer->vehicles, names, "vehicle", &row.vehicle, err) &&
           number_name(&importer->packs, pack_id, "pack", &row.pack, err) &&
           row_sorter_add(importer->sorter, &row, err);
}

static bool check_log(const struct reading *reading, const char *name, struct error *err)
{
    const struct import_options *options = &reading->importer->options;
    const struct log_reader *reader = reading->reader;
    if (!*options->vehicle_id && !log_reader_has(reader, LOG_VEHICLE) && !log_reader_has(reader, LOG_DEVICE))
        return error_set(err, "%s: no column names the vehicle; give --vehicle ID, or --column vehicle=NAME", name);
    if (!log_reader_is_dated(reader) && options->start_ms == NO_TIME)
        return error_set(err, "%s: it has no dates; give --start TIME, or name them with --column date=NAME", name);
    if (options->start_ms != NO_TIME && log_reader_is_dated(reader))
        return error_set(err, "%s: it has dates of its own, so leave out --start", name);
    if (options->start_ms != NO_TIME && reading->importer->log_count > 1)
        return error_set(err, "--start dates one log; import each by itself");
    return true;
}

static bool read_rows(struct reading *reading, struct error *err)
{
    struct importer *importer = reading->importer;
    struct log_row row;
    enum log_result result;
    while ((result = log_reader_next(reading->reader, &row, err)) == LOG_ROW) {
        if (!take_row(reading, &row, err))
            return false;
        if (importer->sorted_rows % ROWS_PER_REPORT != 0)
            continue;
        double bytes = (double)(reading->bytes_before + log_reader_offset(reading->reader));
        double share = importer->bytes > 0 ? fmin(bytes / (double)importer->bytes, 1) : 0;
        if (!importer_report(importer, "Reading and sorting the rows.", IMPORT_READING_PCT * share, err))
            return false;
    }
    reading->bytes_before += log_reader_offset(reading->reader);
    return result == LOG_END;
}

bool importer_read(struct importer *importer, struct error *err)
{
    AUTO_FREE struct zone_offset *offsets = memory_new(ZONE_SLOTS, sizeof *offsets);
    struct reading reading = {.importer = importer, .first_s = NAN, .offsets = offsets};
    importer->options.log.listener = (struct log_listener){take_note, take_bad_row, importer};
    for (; reading.log < importer->log_count; reading.log++) {
        const char *name = importer->logs[reading.log];
        reading.reader = log_reader_open(name, &importer->options.log, err);
        bool is_read = reading.reader && check_log(&reading, name, err) && read_rows(&reading, err);
        log_reader_close(reading.reader);
        if (!is_read)
            return false;
    }
    if (reading.saw_local_time && !*importer->options.zone)
        import_tally_note(&importer->tally, "took times that name no zone to be in UTC; --zone overrides this");
    return true;
}

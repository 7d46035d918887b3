#include "server/ingest/reports.h"

#include "common/base/clock.h"

#include <math.h>

enum {
    SCAN_ROWS = 512,
    MV_PER_V = 1000,
};

const struct sample *report_last_sample(const struct report *report)
{
    return &report->samples[report->sample_count - 1];
}

int report_span_ms(const struct report *report)
{
    return (int)(report_last_sample(report)->time_ms - report->samples[0].time_ms);
}

int64_t report_current_at_ms(const struct received_report *received)
{
    int64_t time_ms = report_last_sample(&received->report)->time_ms;
    return time_ms < received->arrival_ms ? time_ms : received->arrival_ms;
}

struct summary {
    float current_a, speed_kmh, min_bank_v, max_bank_v, max_temp_c;
};

static float finite_or_absent(float value)
{
    return isfinite(value) ? value : NAN;
}

/* An absent value loses every comparison. */
static struct summary summarise(const struct report *report)
{
    float min_v = INFINITY, max_v = -INFINITY, max_c = -INFINITY;
    float currents_a[REPORT_MAX_SAMPLES] = {0}, speeds_kmh[REPORT_MAX_SAMPLES] = {0};
    for (int i = 0; i < report->sample_count; i++) {
        const struct pack_reading *reading = &report->samples[i].reading;
        for (int bank = 0; bank < report->bank_count; bank++) {
            min_v = reading->bank_v[bank] < min_v ? reading->bank_v[bank] : min_v;
            max_v = reading->bank_v[bank] > max_v ? reading->bank_v[bank] : max_v;
            max_c = reading->bank_temp_c[bank] > max_c ? reading->bank_temp_c[bank] : max_c;
        }
        currents_a[i] = reading->current_a;
        speeds_kmh[i] = reading->speed_kmh;
    }
    return (struct summary){spread_of(currents_a, report->sample_count).mean,
                            spread_of(speeds_kmh, report->sample_count).mean, finite_or_absent(min_v),
                            finite_or_absent(max_v), finite_or_absent(max_c)};
}

static struct db_value encode_bank_mv(const struct report *report, struct text *array)
{
    text_clear(array);
    if (report->bank_count == 0)
        return DB_ENCODED(NULL, 0);
    db_array_start(DB_TYPE_SMALLINT, report->bank_count, array);
    for (int bank = 0; bank < report->bank_count; bank++) {
        float bank_v = report_last_sample(report)->reading.bank_v[bank];
        struct db_value value = isnan(bank_v) ? DB_TEXT(NULL) : DB_SMALLINT(lroundf(bank_v * MV_PER_V));
        db_value_encode(&value, array);
    }
    return DB_ENCODED(array->data, array->length);
}

/* As text, since an array of arrays cannot be sent as a column. */
static struct db_value format_bank_mv(const struct report *report, struct text *array)
{
    text_clear(array);
    for (int bank = 0; bank < report->bank_count; bank++) {
        float bank_v = report_last_sample(report)->reading.bank_v[bank];
        text_add(array, bank == 0 ? "{" : ",");
        if (isnan(bank_v))
            text_add(array, "null");
        else
            text_add_number(array, bank_v * MV_PER_V, 0);
    }
    text_add(array, "}");
    return DB_TEXT(report->bank_count > 0 ? array->data : NULL);
}

static void add_day(struct db_table *days, const struct report *report)
{
    db_table_add_row(days);
    db_table_put(days, "day", DB_TIME(report->samples[0].time_ms / MS_PER_DAY * MS_PER_DAY));
}

static bool copy_reports(struct db *db, struct db_table *days, struct db_table *reports, struct error *err)
{
    return db_table_run(db, err, "select add_report_day(day::date) from {given} group by day", days) &&
           db_table_run(db, err, "copy reports ({columns}) from stdin (format binary)", reports);
}

static void set_marked(struct db_table *table, const struct quantity *quantities, const void *owner, unsigned use)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        if (quantity->uses & use)
            db_table_set(table, quantity->name, DB_REAL(quantity_get(quantity, owner, 0)));
    }
}

void report_put_quantities(struct db_table *table, const struct report *report, enum quantity_use use)
{
    set_marked(table, sample_quantities, report_last_sample(report), use);
    set_marked(table, figure_quantities, &report->figures, use);
}

static void add_report(struct db_table *table, const struct received_report *received, struct text *scratch)
{
    const struct report *report = &received->report;
    struct summary summary = summarise(report);
    db_table_add_row(table);
    db_table_put(table, "time", DB_TIME(report->samples[0].time_ms));
    db_table_set(table, "received_at", DB_TIME(received->arrival_ms));
    db_table_put(table, "stream", DB_BIGINT(report->stream));
    db_table_put(table, "sequence", DB_BIGINT(report->sequence));
    db_table_set(table, "span_ms", DB_INTEGER(report_span_ms(report)));
    db_table_set(table, "current_a", DB_REAL(summary.current_a));
    db_table_set(table, "speed_kmh", DB_REAL(summary.speed_kmh));
    db_table_set(table, "min_bank_v", DB_REAL(summary.min_bank_v));
    db_table_set(table, "max_bank_v", DB_REAL(summary.max_bank_v));
    db_table_set(table, "max_temp_c", DB_REAL(summary.max_temp_c));
    report_put_quantities(table, report, IN_REPORTS);
    db_table_set(table, "lat", DB_REAL(report->lat));
    db_table_set(table, "lon", DB_REAL(report->lon));
    db_table_set(table, "situation", DB_SMALLINT(report->situation));
    db_table_set(table, "sample_count", DB_SMALLINT(report->sample_count));
    db_table_set(table, "clock_corrected", DB_BOOL(received->clock_corrected));
    db_table_put(table, "vehicle_id", DB_TEXT(received->vehicle_id));
    db_table_set(table, "pack_id", DB_TEXT(report->pack_id));
    db_table_put(table, "bank_mv", (table->for_copy ? encode_bank_mv : format_bank_mv)(report, scratch));
    db_table_set(table, "packed", DB_BYTES(received->packed, received->packed_size));
}

bool reports_insert(struct db *db, const struct report_set *set, struct error *err)
{
    AUTO_TABLE struct db_table table = {.for_copy = true}, days = {0};
    AUTO_TEXT struct text array = {0};
    for (int i = 0; i < set->count; i++) {
        const struct report *report = &set->reports[i]->report;
        if (i == 0 ||
            report->samples[0].time_ms / MS_PER_DAY != set->reports[i - 1]->report.samples[0].time_ms / MS_PER_DAY)
            add_day(&days, report);
        add_report(&table, set->reports[i], &array);
    }
    return copy_reports(db, &days, &table, err);
}

void report_rows_free(struct report_rows *rows)
{
    db_table_free(&rows->added);
    db_table_free(&rows->days);
    db_table_free(&rows->grown);
}

void report_rows_add(struct report_rows *rows, const struct received_report *received, const struct text *as_sent,
                     bool has_grown)
{
    AUTO_TEXT struct text array = {0};
    struct db_table *table = has_grown ? &rows->grown : &rows->added;
    int64_t time_ms = received->report.samples[0].time_ms;
    rows->added.for_copy = true;
    if (!has_grown)
        add_day(&rows->days, &received->report);
    else if (rows->grown.row_count == 0 || time_ms < rows->earliest_ms)
        rows->earliest_ms = time_ms;
    add_report(table, received, &array);
    db_table_set(table, "as_sent", DB_BYTES(as_sent->data, as_sent->length));
}

/* An update can stay in its page, and so leaves less for the vacuum than deleting and adding would. The plain bound on
 * the time lets the planner leave out the partitions before it. */
bool report_rows_save(struct db *db, struct report_rows *rows, struct error *err)
{
    AUTO_TEXT struct text sql = {0};
    text_printf(&sql,
                "update reports r set {assignments}, bank_mv = given.bank_mv::smallint[] from {given}"
                " where r.time >= '%s' and (r.vehicle_id, r.time, r.stream, r.sequence) ="
                " (given.vehicle_id, given.time, given.stream, given.sequence)",
                timestamp_format(rows->earliest_ms).text);
    return db_table_run(db, err, text_string(&sql), &rows->grown) && copy_reports(db, &rows->days, &rows->added, err);
}

bool report_from_row(const db_rows *rows, int row, struct report *report)
{
    size_t size;
    const void *packed = db_bytes(rows, row, "packed", &size);
    struct error ignored;
    bool unpacked = size > 0 && report_unpack(packed, size, report, &ignored);
    if (!unpacked) {
        report_clear(report);
        report->sample_count = 1;
        sample_clear(&report->samples[0]);
    }
    STRING_COPY(report->pack_id, db_text(rows, row, "pack_id"));
    return unpacked;
}

void report_scan_free(struct report_scan *scan)
{
    db_rows_release(&scan->rows);
}

struct report_key {
    int64_t time_ms, stream, sequence;
};

/* A plain lower bound on the time lets the planner leave out the partitions before it. */
static bool find_start(struct db *db, const struct report_scan *scan, struct report_key *key, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err, "select longest_span_ms from vehicles where id = $1", DB_TEXT(scan->vehicle_id));
    if (!rows)
        return false;
    int64_t span_ms = db_row_count(rows) > 0 ? db_integer(rows, 0, "longest_span_ms") : 0;
    *key = (struct report_key){scan->from_ms - span_ms, -1, -1};
    return true;
}

static bool fetch(struct db *db, struct report_scan *scan, struct error *err)
{
    struct report_key after;
    if (scan->rows)
        after = (struct report_key){db_time(scan->rows, SCAN_ROWS - 1, "time"),
                                    db_integer(scan->rows, SCAN_ROWS - 1, "stream"),
                                    db_integer(scan->rows, SCAN_ROWS - 1, "sequence")};
    else if (!find_start(db, scan, &after, err))
        return false;

    db_rows_release(&scan->rows);
    scan->next_row = 0;
    scan->rows =
        db_query(db, err,
                 "select time, stream, sequence, span_ms, clock_corrected, pack_id, packed, as_sent from reports"
                 " where vehicle_id = $1 and time >= $2 and (time > $2 or (stream, sequence) > ($3, $4))"
                 " and time < $5 order by time, stream, sequence limit $6",
                 DB_TEXT(scan->vehicle_id), DB_TIME(after.time_ms), DB_BIGINT(after.stream), DB_BIGINT(after.sequence),
                 DB_TIME(scan->to_ms), DB_INTEGER(SCAN_ROWS));
    return scan->rows != NULL;
}

bool report_scan_next(struct db *db, struct report_scan *scan, struct error *err)
{
    scan->report = NULL;
    int row;
    int64_t time_ms;
    /* In SQL, this condition would make the planner expect so few rows that it sorts them all for every fetch. */
    do {
        if ((!scan->rows || scan->next_row == SCAN_ROWS) && !fetch(db, scan, err))
            return false;
        if (scan->next_row == db_row_count(scan->rows))
            return true;
        row = scan->next_row++;
        time_ms = db_time(scan->rows, row, "time");
    } while (time_ms < scan->from_ms && time_ms + db_integer(scan->rows, row, "span_ms") < scan->from_ms);

    if (!report_from_row(scan->rows, row, &scan->storage)) {
        db->failure = DB_BAD_STATEMENT;
        return error_set(err, "the report of %s at %s is damaged", scan->vehicle_id, timestamp_format(time_ms).text);
    }
    scan->report = &scan->storage;
    scan->row = row;
    scan->clock_corrected = db_bool(scan->rows, row, "clock_corrected");
    report_shift(scan->report, time_ms - scan->report->samples[0].time_ms);
    return true;
}

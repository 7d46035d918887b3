#include "server/packs/bank_days.h"

#include "common/base/clock.h"
#include "common/monitor/activity.h"
#include "common/monitor/bank_drift.h"
#include "common/monitor/sensors.h"
#include "server/battery_types/battery_types.h"

#include <math.h>

#define SAMPLING_PERIOD_MS (10 * MS_PER_MINUTE)

/* Whether a period begins within the time that the report covers. That needs no state, and so holds for backlog too.
 * Each vehicle's periods begin at a moment of its own, or a whole fleet's samples would come at once. */
static bool is_due(const char *vehicle_id, const struct report *report)
{
    if (report->first_interval_ms <= 0)
        return true;
    uint32_t hash = 0;
    for (const char *letter = vehicle_id; *letter; letter++)
        hash = (hash + (unsigned char)*letter) * 2654435761U;
    int64_t from_ms = report->samples[0].time_ms - report->first_interval_ms + hash;
    int64_t to_ms = report_last_sample(report)->time_ms + hash;
    return from_ms / SAMPLING_PERIOD_MS != to_ms / SAMPLING_PERIOD_MS;
}

/* The least loaded sample at a standstill, or NULL. A board reads its banks in turn, so on the move a light current
 * can come with voltages from a heavy one. The agent averages that away, but a day here may rest on a few samples. */
static const struct sample *steadiest(const struct report *report)
{
    const struct sample *best = NULL;
    for (int i = report->sample_count - 1; i >= 0; i--) {
        const struct pack_reading *reading = &report->samples[i].reading;
        if (!is_moving(reading->speed_kmh) && (!best || fabsf(reading->current_a) < fabsf(best->reading.current_a)))
            best = &report->samples[i];
    }
    return best;
}

static void add_offsets(struct db_table *table, const struct battery_type *type, const struct report *report,
                        const struct sample *sample)
{
    /* A box's readings come unscreened, and one of 0 V would be the whole day's mean. */
    struct sensors sensors;
    struct pack_reading screened;
    sensors_init(&sensors);
    sensors_screen(&sensors, type, &sample->reading, 0, &screened);

    float offsets_v[BANKS_MAX];
    if (report->bank_count < type->series || !bank_offsets_v(type, &screened, offsets_v))
        return;
    AUTO_TEXT struct text array = {0};
    db_array_start(DB_TYPE_REAL, type->series, &array);
    for (int bank = 0; bank < type->series; bank++)
        db_value_encode(&DB_REAL(offsets_v[bank]), &array);
    db_table_add_row(table);
    db_table_put(table, "pack_id", DB_TEXT(report->pack_id));
    db_table_put(table, "time", DB_TIME(report->samples[0].time_ms));
    db_table_put(table, "offsets_v", DB_ENCODED(array.data, array.length));
}

static const struct sample *chosen_sample(const char *vehicle_id, const struct report *report)
{
    return report->bank_count >= BANK_DRIFT_MIN_BANKS && is_due(vehicle_id, report) ? steadiest(report) : NULL;
}

void bank_samples_add(struct db_table *table, const char *vehicle_id, const struct battery_type *type,
                      const struct report *report)
{
    const struct sample *sample = chosen_sample(vehicle_id, report);
    if (sample)
        add_offsets(table, type, report, sample);
}

bool bank_samples_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err, "copy bank_samples ({columns}) from stdin (format binary)", table);
}

bool bank_days_note(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    AUTO_ROWS db_rows *types = NULL;
    AUTO_TABLE struct db_table table = {.for_copy = true};
    struct battery_type type = {0};
    for (int i = 0; i < count; i++) {
        const struct report *report = &entries[i]->received.report;
        const struct sample *sample = chosen_sample(entries[i]->vehicle->id, report);
        if (!sample)
            continue;
        if (!types && !(types = battery_types_all(db, err)))
            return false;
        battery_type_among(types, entries[i]->vehicle->battery_type, &type);
        add_offsets(&table, &type, report, sample);
    }
    return bank_samples_save(db, &table, err);
}

/* A day whose samples differ in their number of banks has, for each bank, the mean of those that include it. */
bool bank_days_fold(struct db *db, struct error *err)
{
    return db_run(db, err,
                  "with taken as (delete from bank_samples"
                  "  returning pack_id, (time at time zone 'UTC')::date as day, 1 as samples, offsets_v),"
                  " touched as (select * from taken union all select pack_id, day, samples, offsets_v from bank_days"
                  "  join (select distinct pack_id, day from taken) keys using (pack_id, day)),"
                  " banks as (select pack_id, day, bank, sum(samples) as samples,"
                  "  sum(samples * offset_v::float8) / sum(samples) as offset_v"
                  "  from touched, unnest(offsets_v) with ordinality each_bank(offset_v, bank) group by 1, 2, 3)"
                  " insert into bank_days (pack_id, day, samples, offsets_v)"
                  " select pack_id, day, max(samples), array_agg(offset_v::real order by bank) from banks group by 1, 2"
                  " on conflict (pack_id, day) do update"
                  "  set samples = excluded.samples, offsets_v = excluded.offsets_v");
}

bool bank_days_max_banks(struct db *db, const char *pack_id, int *bank_count, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "select greatest((select max(cardinality(offsets_v)) from bank_days where pack_id = $1),"
                 " (select series from packs p join battery_types t on t.id = battery_type where p.id = $1)) as banks",
                 DB_TEXT(pack_id));
    *bank_count = rows ? (int)db_integer(rows, 0, "banks") : 0;
    return rows != NULL;
}

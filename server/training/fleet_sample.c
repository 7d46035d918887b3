#include "server/training/fleet_sample.h"

#include "common/base/json.h"
#include "server/ingest/reports.h"
#include "server/training/periods.h"
#include "server/training/run_cutter.h"

#define RIDDEN_RATE 0.04f /* above a sensor's offset, and below lead-acid's C/20 */

enum {
    /* However busy one vehicle is, there is room for this many periods. */
    MIN_PERIODS = 25
};

struct reading {
    struct run_cutter cutter;
    json_object *vehicles, *packs; /* from id to number */
    size_t samples, periods;       /* so far */
};

static size_t number_of(json_object *numbers, const char *id)
{
    if (!json_object_object_get(numbers, id))
        json_set_integer(numbers, id, json_object_object_length(numbers) + 1);
    return (size_t)json_object_get_int64(json_object_object_get(numbers, id));
}

/* A pack ages from one period to another, so it is numbered anew in each. One with no serial number is its vehicle's.
 */
static size_t pack_number(struct reading *reading, const char *pack_id)
{
    AUTO_TEXT struct text key = {0};
    text_printf(&key, "%zu/%s", reading->periods, pack_id);
    return number_of(reading->packs, key.data);
}

static bool add_reports(struct reading *reading, const char *vehicle_id, const db_rows *rows, struct error *err)
{
    struct dataset *data = reading->cutter.data;
    size_t first_log = data->count, vehicle = number_of(reading->vehicles, vehicle_id);
    struct report report;
    for (int row = 0; row < db_row_count(rows); row++) {
        if (!report_from_row(rows, row, &report))
            continue;
        reading->samples += (size_t)report.sample_count;
        if (!run_cutter_add(&reading->cutter, &report, vehicle, pack_number(reading, report.pack_id), err))
            return false;
    }
    run_cutter_cut(&reading->cutter);
    reading->periods++;
    for (size_t i = first_log; i < data->count; i++)
        STRING_COPY(data->logs[i].name, vehicle_id);
    return true;
}

bool fleet_sample_read(struct db *db, const struct battery_type *type, struct dataset *data, struct error *err)
{
    AUTO_ROWS db_rows *periods =
        periods_list(db, type->id, RIDDEN_RATE * battery_type_capacity_ah(type), FLEET_SAMPLE_MAX_VEHICLES, err);
    if (!periods)
        return false;
    AUTO_JSON json_object *vehicles = json_object_new_object();
    AUTO_JSON json_object *packs = json_object_new_object();
    struct reading reading = {{.data = data, .type = type}, vehicles, packs, 0, 0};
    int count = db_row_count(periods);
    for (int row = 0; row < count; row++) {
        size_t share = FLEET_SAMPLE_MAX_SAMPLES / (size_t)(count < MIN_PERIODS ? count : MIN_PERIODS);
        if (reading.samples + share > FLEET_SAMPLE_MAX_SAMPLES)
            break;
        AUTO_ROWS db_rows *reports = period_reports(db, periods, row, share, err);
        if (!reports || !add_reports(&reading, db_text(periods, row, "vehicle_id"), reports, err))
            return false;
    }
    return true;
}

/* JSON samples from other makers' boxes, and with them our checks of all JSON. */
#include "common/wire/model_file.h"
#include "server/estimation/tracker.h"
#include "server/ingest/sample_reader.h"
#include "server/ingest/sample_run.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/report_uses.h"

#include <float.h>
#include <math.h>
#include <string.h>

static void prepare(void)
{
    seed_add_string("{\"voltage_v\":36.5}");
    seed_add_string(
        "\xEF\xBB\xBF{\"soc_pct\": 8, \"time\": \"2027-01-15T08:59:00.25+01:00\", \"own\": [{\"a\": \"\\u00e9\"}]}");
    seed_add_string("{\"time\":\"2027-01-15T07:59:59Z\",\"current_a\":12.5,\"voltage_v\":37,\"speed_kmh\":18,"
                    "\"soc_pct\":55,\"bank_v\":[3.7,3.71,null,3.2],\"bank_temp_c\":[25,66],\"lat\":48.1,\"lon\":11.5,"
                    "\"pack_id\":\"p-1\",\"model_id\":\"m\",\"situation\":\"parked\",\"odometer_km\":1200.5}");
    const struct quantity *const tables[] = {sample_quantities, bank_quantities, figure_quantities};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct quantity *quantity = tables[i]; quantity->name; quantity++)
            words_add(quantity->name);
    }
    seed_add_string("[{\"ts\":1798170000000,\"temp_c\":\"25\",\"voltage_v\":37,\"current_a\":1},"
                    "{\"time\":\"2026-12-25T04:42:00+0100\",\"bank_temp_c\":[78,-127],\"pack_id\":7}]");
    words_add("ts timestamp temp_c time lat lon pack_id model_id situation null NaN Infinity \\u0000 "
              "0000-01-01T00:00:00+23:59 "
              "9999-12-31T23:59:60-23:59");
    words_add_list(situation_names);
}

static void require_rounded(const struct quantity *quantities, const void *given, const void *stored, int bank_count)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++) {
            double before = quantity_get(quantity, given, bank), after = quantity_get(quantity, stored, bank);
            double leeway = 0.5 * pow(10, -quantity->decimals) + 2 * FLT_EPSILON * fabs(before);
            REQUIRE(isnan(before) ? isnan(after) : fabs(after - before) <= leeway);
        }
    }
}

/* A sample that is taken must be stored as it was given, but for rounding. */
static void take(const struct json_items *items, struct sample_list *taken)
{
    static struct report report, stored;
    struct box_sample given;
    struct sample_notes notes = {0};
    struct error err;
    AUTO_JSON json_object *object = sample_json_parse(items->item, items->item_size, &err);
    if (!object || !WORKS(sample_json_read(object, &given, &notes, &err), &err))
        return;
    for (int i = 0; i < notes.count; i++)
        REQUIRE(*notes.items[i].detail && string_is_utf8(notes.items[i].field, strlen(notes.items[i].field)));
    if (given.values.time_ms < ARRIVAL_MS - 366 * MS_PER_DAY || given.values.time_ms > ARRIVAL_MS)
        given.values.time_ms = ARRIVAL_MS;

    AUTO_TEXT struct text run = {0};
    sample_run_encode(&given, 1, &run);
    REQUIRE(sample_run_decode(run.data, run.length, taken, &err));
    const struct box_sample *kept = &taken->items[taken->count - 1];
    REQUIRE(box_sample_compare(kept, &given) == 0);
    box_sample_to_report(kept, &report);
    report_repack(&report, &stored);
    require_rounded(sample_quantities, &given.values, stored.samples, 1);
    require_rounded(bank_quantities, &given.values, stored.samples, given.bank_count);
    require_rounded(figure_quantities, &given.figures, &stored.figures, 1);
    report_use(&stored);
}

/* Whatever the samples, their checkpoint must open again. */
static void estimate(const struct sample_list *samples)
{
    static struct cell_model model;
    static struct tracker tracker;
    static struct report report;
    struct battery_type type = {.cell = {CHEMISTRY_NMC, 3.2f, 2.5f, 4.2f}, .series = 4, .parallel = 4};
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);
    if (!*model.id)
        model_default(CHEMISTRY_NMC, &model);
    tracker_init(&tracker, "box", &type, &model);
    for (int i = 0; i < samples->count; i++) {
        tracker_step(&tracker, &samples->items[i], NULL, NULL);
        box_sample_to_report(&samples->items[i], &report);
        tracker_estimate(&tracker, &report);
        REQUIRE(absent_or_between(report.samples[0].soc_pct, 0, 100));
    }
    struct error err;
    AUTO_JSON json_object *saved = tracker_save(&tracker);
    tracker_init(&tracker, "box", &type, &model);
    REQUIRE(tracker_restore(&tracker, saved, &err));
}

static void run(const char *bytes, size_t size)
{
    struct error err;
    AUTO_SAMPLES struct sample_list taken = {0};
    struct json_items items = {.bytes = bytes, .size = size};
    while (WORKS(json_items_next(&items, &err), &err) && items.item)
        take(&items, &taken);
    sample_list_sort(&taken);
    if (taken.count > 1)
        estimate(&taken);
    (void)WORKS(sample_run_decode(bytes, size, &taken, &err), &err);
}

const struct target target = {prepare, run, mutate_json};

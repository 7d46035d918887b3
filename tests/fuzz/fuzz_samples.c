/* JSON samples from other makers' boxes, and with them our checks of all JSON. */
#include "server/ingest/json_sample.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/report_uses.h"

#include <float.h>
#include <math.h>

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
    words_add("time lat lon pack_id model_id situation null NaN Infinity \\u0000 0000-01-01T00:00:00+23:59 "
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
static void run(const char *bytes, size_t size)
{
    static struct report given, stored;
    struct error err;
    if (!WORKS(json_sample_parse(bytes, size, ARRIVAL_MS, &given, &err), &err))
        return;
    report_repack(&given, &stored);
    REQUIRE(stored.sample_count == 1 && stored.samples[0].time_ms == given.samples[0].time_ms);
    require_rounded(sample_quantities, given.samples, stored.samples, 1);
    require_rounded(bank_quantities, given.samples, stored.samples, given.bank_count);
    require_rounded(figure_quantities, &given.figures, &stored.figures, 1);
    report_use(&stored);
}

const struct target target = {prepare, run, mutate_json};

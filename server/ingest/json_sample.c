#include "server/ingest/json_sample.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/wire/topics.h"

#include <math.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

struct reading {
    const json_object *object;
    int known_count;
    struct error *err;
};

static bool take_scalars(struct reading *reading, const struct quantity *quantities, void *owner)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        float value = NAN;
        if (!json_get_float(reading->object, quantity->name, JSON_OPTIONAL, quantity->min, quantity->max, &value,
                            reading->err))
            return false;
        quantity_set(quantity, owner, 0, value);
        reading->known_count += !isnan(value);
    }
    return true;
}

static bool take_banks(struct reading *reading, struct report *report)
{
    for (const struct quantity *quantity = bank_quantities; quantity->name; quantity++) {
        float values[BANKS_MAX];
        size_t count = 0;
        if (!json_get_floats(reading->object, quantity->name, JSON_OPTIONAL, values, BANKS_MAX, &count, reading->err))
            return false;
        for (int bank = 0; bank < (int)count; bank++) {
            if (!quantity_check(quantity, values[bank], reading->err))
                return false;
            quantity_set(quantity, &report->samples[0], bank, values[bank]);
            reading->known_count += !isnan(values[bank]);
        }
        if ((int)count > report->bank_count)
            report->bank_count = (int)count;
    }
    return true;
}

static bool take_position(struct reading *reading, struct report *report)
{
    if (!json_get_double(reading->object, "lat", JSON_OPTIONAL, -90, 90, &report->lat, reading->err) ||
        !json_get_double(reading->object, "lon", JSON_OPTIONAL, -180, 180, &report->lon, reading->err))
        return false;
    reading->known_count += !isnan(report->lat);
    return !isnan(report->lat) == !isnan(report->lon) ||
           error_set(reading->err, "%s: lat and lon must come together", isnan(report->lat) ? "lat" : "lon");
}

static bool take_id(const struct reading *reading, const char *key, char id[ID_SIZE])
{
    return json_get_string(reading->object, key, JSON_OPTIONAL, id, ID_SIZE, reading->err) &&
           (!*id || id_check(key, id, reading->err));
}

static bool take_time(const struct reading *reading, int64_t *time_ms)
{
    const json_object *member = json_object_object_get(reading->object, "time");
    return !member ||
           (json_object_is_type(member, json_type_string) &&
            timestamp_parse(json_object_get_string((json_object *)member), time_ms)) ||
           error_set(reading->err, "time: must be RFC 3339 with a zone, such as \"2026-03-01T08:15:00Z\"");
}

bool json_sample_parse(const char *bytes, size_t size, int64_t arrival_ms, struct report *report, struct error *err)
{
    report_clear(report);
    report->origin = ORIGIN_MQTT_JSON;
    report->sample_count = 1;
    struct sample *sample = &report->samples[0];
    sample_clear(sample);
    sample->time_ms = arrival_ms;

    size_t mark_size = strlen(BYTE_ORDER_MARK);
    if (size < mark_size || memcmp(bytes, BYTE_ORDER_MARK, mark_size) != 0)
        mark_size = 0;
    AUTO_JSON json_object *object = json_parse(bytes + mark_size, size - mark_size, err);
    struct reading reading = {.object = object, .err = err};
    int situation = SITUATION_UNKNOWN;
    if (!object || !take_time(&reading, &sample->time_ms) || !take_scalars(&reading, sample_quantities, sample) ||
        !take_scalars(&reading, figure_quantities, &report->figures) || !take_banks(&reading, report) ||
        !take_position(&reading, report) || !take_id(&reading, "pack_id", report->pack_id) ||
        !take_id(&reading, "model_id", report->model_id) ||
        !json_get_choice(object, "situation", JSON_OPTIONAL, situation_names, &situation, err))
        return false;
    report->situation = (enum situation)situation;
    return reading.known_count > 0 || error_set(err, "it holds no measurement, such as voltage_v or soc_pct");
}

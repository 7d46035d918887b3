#include "server/http/members.h"

#include "common/base/clock.h"
#include "common/wire/soh_status.h"
#include "server/db/db.h"

enum {
    DEGREE_DECIMALS = 7
};

void set_time(json_object *object, const char *key, int64_t utc_ms)
{
    if (utc_ms == NO_TIME)
        json_set(object, key, NULL);
    else
        json_set_string(object, key, timestamp_format(utc_ms).text);
}

void set_text(json_object *object, const char *key, const char *text)
{
    json_set_string(object, key, *text ? text : NULL);
}

void set_position(json_object *object, double lat, double lon)
{
    json_set_number(object, "lat", lat, DEGREE_DECIMALS);
    json_set_number(object, "lon", lon, DEGREE_DECIMALS);
}

void set_soh_status(json_object *object, float soh_pct, float sigma_pct)
{
    json_set_string(object, "soh_status", soh_status_name(soh_status_of(soh_pct, sigma_pct)));
}

static void set_quantities(json_object *object, const struct quantity *quantities, const void *owner, unsigned uses)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        if ((quantity->uses & uses) == uses)
            json_set_number(object, quantity->name, quantity_get(quantity, owner, 0), quantity->decimals);
    }
}

static void set_banks(json_object *object, const struct sample *sample, int bank_count)
{
    for (const struct quantity *quantity = bank_quantities; quantity->name; quantity++) {
        json_object *banks = json_object_new_array();
        for (int bank = 0; bank < bank_count; bank++)
            json_append(banks, json_number(quantity_get(quantity, sample, bank), quantity->decimals));
        json_set(object, quantity->name, banks);
    }
}

void set_sample(json_object *object, const struct sample *sample, int bank_count)
{
    set_quantities(object, sample_quantities, sample, 0);
    set_soh_status(object, sample->soh_pct, sample->soh_sigma_pct);
    set_banks(object, sample, bank_count);
}

void set_latest(json_object *object, const struct report *report, unsigned uses)
{
    const struct sample *last = &report->samples[report->sample_count - 1];
    set_quantities(object, sample_quantities, last, uses);
    set_soh_status(object, last->soh_pct, last->soh_sigma_pct);
    set_banks(object, last, report->bank_count);
    set_quantities(object, figure_quantities, &report->figures, uses);
}

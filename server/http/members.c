#include "server/http/members.h"

#include "common/base/clock.h"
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

void set_quantities(json_object *object, const struct quantity *quantities, const void *owner)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++)
        json_set_number(object, quantity->name, quantity_get(quantity, owner, 0), quantity->decimals);
}

void set_sample(json_object *object, const struct sample *sample, int bank_count)
{
    set_quantities(object, sample_quantities, sample);
    for (const struct quantity *quantity = bank_quantities; quantity->name; quantity++) {
        json_object *banks = json_object_new_array();
        for (int bank = 0; bank < bank_count; bank++)
            json_append(banks, json_number(quantity_get(quantity, sample, bank), quantity->decimals));
        json_set(object, quantity->name, banks);
    }
}

#include "server/ingest/sample_reader.h"

#include "common/base/clock.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define MAX_EPOCH_S 1e11 /* the year 5138; as milliseconds, 1973 */

static size_t mark_size(const char *bytes, size_t size)
{
    size_t length = strlen(BYTE_ORDER_MARK);
    return size >= length && memcmp(bytes, BYTE_ORDER_MARK, length) == 0 ? length : 0;
}

json_object *sample_json_parse(const char *bytes, size_t size, struct error *err)
{
    if (size > SAMPLE_MAX_BYTES) {
        error_write(err, "it has %zu bytes; the limit is %d", size, SAMPLE_MAX_BYTES);
        return NULL;
    }
    size_t skipped = mark_size(bytes, size);
    return json_parse_any_numbers(bytes + skipped, size - skipped, err);
}

static const char *string_of(const json_object *value)
{
    return json_object_is_type(value, json_type_string) ? json_object_get_string((json_object *)value) : NULL;
}

bool sample_json_number(const json_object *value, double *number)
{
    if (string_of(value))
        return string_to_number(string_of(value), number);
    *number = json_object_get_double(value);
    return (json_object_is_type(value, json_type_double) || json_object_is_type(value, json_type_int)) &&
           isfinite(*number);
}

static bool parse_with_short_zone(const char *text, int64_t *time_ms)
{
    char whole[64];
    size_t length = strlen(text), digits = 0;
    while (digits < length && isdigit((unsigned char)text[length - 1 - digits]))
        digits++;
    if (length > sizeof whole - sizeof ":00" || (digits != 2 && digits != 4))
        return false;
    int kept = (int)(length + 2 - digits);
    snprintf(whole, sizeof whole, "%.*s:%.2s", kept, text, digits == 4 ? text + kept : "00");
    return timestamp_parse(whole, time_ms);
}

bool sample_json_time(const json_object *value, int64_t *time_ms)
{
    double count;
    if (!sample_json_number(value, &count))
        return string_of(value) &&
               (timestamp_parse(string_of(value), time_ms) || parse_with_short_zone(string_of(value), time_ms));
    static const double per_second[] = {1, 1e3, 1e6, 1e9};
    for (size_t i = 0; count >= 0 && i < COUNT_OF(per_second); i++) {
        if (count / per_second[i] < MAX_EPOCH_S) {
            *time_ms = llround(count / per_second[i] * MS_PER_SECOND);
            return true;
        }
    }
    return false;
}

bool sample_json_id(const json_object *value, char id[ID_SIZE])
{
    int64_t whole = json_object_is_type(value, json_type_int) ? json_object_get_int64(value) : -1;
    if ((string_of(value) || (whole >= 0 && whole < INT64_MAX)) &&
        string_copy(id, ID_SIZE, json_object_get_string((json_object *)value)))
        return true;
    *id = '\0';
    return false;
}

/* Members */

struct reader {
    struct box_sample *sample;
    struct sample_notes *notes;
    int probe_count; /* in bank_temp_c */
};

static void note(struct reader *reader, const char *key, const char *detail)
{
    sample_notes_add(reader->notes, key, detail, false);
}

/* NAN if it is null or bad. */
static double take_number(struct reader *reader, const char *key, const json_object *value)
{
    double number;
    if (value && sample_json_number(value, &number) && fabs(number) <= FLT_MAX)
        return number;
    if (value)
        note(reader, key, "must be a number of ordinary size");
    return NAN;
}

/* One value may stand without its brackets. Returns the count. */
static int take_array(struct reader *reader, const char *key, const json_object *value, float *values, int room)
{
    bool is_array = json_object_is_type(value, json_type_array);
    size_t count = is_array ? json_object_array_length(value) : 1;
    if (count > (size_t)room) {
        note(reader, key, "a pack has at most 32 banks and 32 probes; those beyond are left out");
        count = (size_t)room;
    }
    for (size_t i = 0; i < count; i++)
        values[i] = (float)take_number(reader, key, is_array ? json_object_array_get_idx(value, i) : value);
    return (int)count;
}

static void widen(struct box_sample *sample, int bank_count)
{
    if (bank_count > sample->bank_count)
        sample->bank_count = bank_count;
}

static const struct quantity *find_quantity(const struct quantity *quantities, const char *key)
{
    while (quantities->name && strcmp(quantities->name, key) != 0)
        quantities++;
    return quantities->name ? quantities : NULL;
}

static bool take_quantity(struct reader *reader, const char *key, const json_object *value)
{
    struct box_sample *sample = reader->sample;
    const struct quantity *quantity;
    if ((quantity = find_quantity(sample_quantities, key))) {
        quantity_set(quantity, &sample->values, 0, (float)take_number(reader, key, value));
    } else if ((quantity = find_quantity(bank_quantities, key))) {
        float *values = (float *)((char *)&sample->values + quantity->offset);
        int count = take_array(reader, key, value, values, BANKS_MAX);
        widen(sample, count);
        if (values == sample->values.reading.bank_temp_c)
            reader->probe_count = count;
    } else if ((quantity = find_quantity(figure_quantities, key))) {
        quantity_set(quantity, &sample->figures, 0, (float)take_number(reader, key, value));
    }
    return quantity != NULL;
}

static void take_situation(struct reader *reader, const char *key, const json_object *value)
{
    int situation = string_of(value) ? string_index(situation_names, string_of(value)) : -1;
    if (situation >= 0) {
        reader->sample->situation = (enum situation)situation;
        return;
    }
    AUTO_TEXT struct text detail = {0};
    text_add(&detail, "must be ");
    text_add_choices(&detail, situation_names);
    note(reader, key, text_string(&detail));
}

static bool is_read_elsewhere(const char *key)
{
    static const char *const keys[] = {"time", "timestamp", "ts", "temp_c", "vehicle_id", "device_id"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (strcmp(key, keys[i]) == 0)
            return true;
    }
    return false;
}

static void take_member(struct reader *reader, const char *key, const json_object *value)
{
    struct box_sample *sample = reader->sample;
    if (!value || is_read_elsewhere(key) || take_quantity(reader, key, value))
        return;
    if (strcmp(key, "lat") == 0)
        sample->lat = take_number(reader, key, value);
    else if (strcmp(key, "lon") == 0)
        sample->lon = take_number(reader, key, value);
    else if (strcmp(key, "situation") == 0)
        take_situation(reader, key, value);
    else if (strcmp(key, "pack_id") != 0 && strcmp(key, "model_id") != 0)
        sample_notes_add(reader->notes, key, "no member has this name", true);
    else if (!sample_json_id(value, *key == 'p' ? sample->pack_id : sample->model_id))
        note(reader, key, "must be a string of at most 64 bytes");
}

/* temp_c is a probe that belongs to no one bank. It goes after those that do. */
static void take_pack_probes(struct reader *reader, const json_object *value)
{
    struct quantity bounds = *find_quantity(bank_quantities, "bank_temp_c");
    bounds.name = "temp_c";
    float *temps_c = reader->sample->values.reading.bank_temp_c + reader->probe_count;
    int count = take_array(reader, bounds.name, value, temps_c, BANKS_MAX - reader->probe_count);
    for (int i = 0; i < count; i++) {
        struct error err;
        if (!quantity_check(&bounds, temps_c[i], &err)) {
            note(reader, bounds.name, err.message + strlen("temp_c: "));
            temps_c[i] = NAN;
        }
    }
    widen(reader->sample, reader->probe_count + count);
}

/* The other two names were once passed over, so a sample is not lost for what they hold. */
static bool take_time(struct reader *reader, const json_object *object, struct error *err)
{
    static const char *const keys[] = {"time", "timestamp", "ts"};
    static const char cure[] = "must be RFC 3339 with a zone, such as \"2026-03-01T08:15:00Z\", or a count since 1970";
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const json_object *value = json_object_object_get(object, keys[i]);
        if (!value)
            continue;
        if (sample_json_time(value, &reader->sample->values.time_ms))
            return true;
        if (i == 0)
            return error_set(err, "time: %s", cure);
        note(reader, keys[i], cure);
    }
    return true;
}

bool sample_json_read(const json_object *object, struct box_sample *sample, struct sample_notes *notes,
                      struct error *err)
{
    struct reader reader = {.sample = sample, .notes = notes};
    box_sample_clear(sample);
    if (!take_time(&reader, object, err))
        return false;
    for (struct lh_entry *entry = json_object_get_object(object)->head; entry; entry = entry->next)
        take_member(&reader, lh_entry_k(entry), lh_entry_v(entry));
    if (json_object_object_get(object, "temp_c"))
        take_pack_probes(&reader, json_object_object_get(object, "temp_c"));
    box_sample_screen(sample, notes);
    if (box_sample_has_measurement(sample))
        return true;
    for (int i = 0; i < notes->count; i++) {
        if (!notes->items[i].is_unknown)
            return error_set(err, "%s: %s", notes->items[i].field, notes->items[i].detail);
    }
    return error_set(err, "it holds no measurement, such as voltage_v or soc_pct");
}

/* Arrays */

static void skip_space(struct json_items *items)
{
    while (items->at < items->size && isspace((unsigned char)items->bytes[items->at]))
        items->at++;
}

/* Stops at the comma or bracket after the item, or at the end. */
static void skip_item(struct json_items *items)
{
    size_t depth = 0;
    for (bool in_string = false; items->at < items->size; items->at++) {
        char c = items->bytes[items->at];
        if (c == '"')
            in_string = !in_string;
        else if (in_string)
            items->at += c == '\\' && items->at + 1 < items->size;
        else if (depth == 0 && (c == ',' || c == ']'))
            return;
        else if (c == '[' || c == '{')
            depth++;
        else if ((c == ']' || c == '}') && depth > 0)
            depth--;
    }
}

bool json_items_next(struct json_items *items, struct error *err)
{
    items->item = NULL;
    if (items->has_ended)
        return true;
    bool is_first = !items->has_started;
    if (is_first) {
        items->has_started = true;
        items->at = mark_size(items->bytes, items->size);
        skip_space(items);
        if (items->at < items->size && items->bytes[items->at] == '{') {
            items->item = items->bytes + items->at;
            items->item_size = items->size - items->at;
            items->has_ended = true;
            return true;
        }
        if (items->at == items->size || items->bytes[items->at++] != '[')
            return error_set(err, "the body must be a JSON array");
    }
    skip_space(items);
    size_t start = items->at;
    skip_item(items);
    if (items->at == items->size)
        return error_set(err, "the JSON is cut short");
    items->item_size = items->at - start;
    items->has_ended = items->bytes[items->at++] == ']';
    if (!is_first || !items->has_ended || items->item_size > 0)
        items->item = items->bytes + start;
    skip_space(items);
    return !items->has_ended || items->at == items->size ||
           error_set(err, "the JSON is followed by other text at byte %zu", items->at);
}

/* Samples as JSON, from anyone's box. schema/sample.schema.json describes one. The reader is lenient: a bad member is
 * left out and noted, and the rest is kept. */
#pragma once

#include "common/base/json.h"
#include "server/ingest/box_sample.h"

enum {
    SAMPLE_MAX_BYTES = 16 << 10
};

/* Parses one sample's text, which may start with a byte order mark and hold NaN. NULL on failure. */
json_object *sample_json_parse(const char *bytes, size_t size, struct error *err);

/* Fills in a screened sample, and adds to `notes`. It passes over vehicle_id and device_id. It fails only for a time
 * that cannot be read, or if no measurement is left; the error then starts with the field at fault, if there is one. */
MUST_CHECK bool sample_json_read(const json_object *object, struct box_sample *sample, struct sample_notes *notes,
                                 struct error *err);

/* A number, or a string that holds one. */
MUST_CHECK bool sample_json_number(const json_object *value, double *number);

/* RFC 3339, also with a zone such as +0100 or +01; or seconds, milliseconds, microseconds or nanoseconds since 1970,
 * told apart by their size, as a number or a string. */
MUST_CHECK bool sample_json_time(const json_object *value, int64_t *time_ms);

/* A string, or a whole number such as an IMEI. False if it is neither, or does not fit. */
MUST_CHECK bool sample_json_id(const json_object *value, char id[ID_SIZE]);

/* Cuts a JSON array into its items without parsing them, so that a bad one costs only itself, and a long array no
 * memory. An object alone counts as an array of one. Set the first two members, and zero the rest. */
struct json_items {
    const char *bytes;
    size_t size;

    const char *item; /* NULL after the last */
    size_t item_size;

    size_t at;
    bool has_started, has_ended;
};

/* False if the array is cut short, or is followed by other text. */
MUST_CHECK bool json_items_next(struct json_items *items, struct error *err);

#include "server/inputs/format.h"

#include "common/base/clock.h"
#include "common/base/encoding.h"
#include "server/ingest/sample_reader.h"
#include "server/inputs/parsers.h"

#include <ctype.h>
#include <string.h>

const char *const input_format_names[FORMAT_COUNT + 1] = {"traccar", "flespi", "okai", "omni", "json", NULL};

/* The definition */

static bool check_row(enum format_kind kind, const struct key_map_row *row, struct error *err)
{
    static const char *const own_fields[] = {"device_id", "vehicle_id", "time", NULL};
    static const char *const own_keys[] = {"ident",           "timestamp",           "server.timestamp", "device",
                                           "device.uniqueId", "position.deviceTime", "position",         NULL};
    if (kind == FORMAT_OKAI)
        return error_set(err, "the format okai takes no map");
    if (kind == FORMAT_OMNI)
        return (strcmp(row->key, OMNI_SPEED_KEY) == 0 && strcmp(row->field, "speed_kmh") == 0) ||
               error_set(err, "the format omni can only map " OMNI_SPEED_KEY " to speed_kmh");
    return kind == FORMAT_JSON || (string_index(own_fields, row->field) < 0 && string_index(own_keys, row->key) < 0) ||
           error_set(err, "the format %s reads the device and the time itself", input_format_names[kind]);
}

bool input_format_read(const json_object *object, struct input_format *format, struct error *err)
{
    json_object *rows;
    if (json_object_object_get_ex(object, "messages_key", NULL))
        *format->messages_key = '\0';
    if (!json_get_string(object, "messages_key", JSON_OPTIONAL, format->messages_key, KEY_SIZE, err) ||
        !json_get(object, "map", JSON_OPTIONAL, json_type_array, &rows, err) ||
        (json_object_object_get_ex(object, "map", NULL) && !key_map_read(rows, &format->map, err)))
        return false;
    for (int i = 0; i < format->map.count; i++) {
        if (!check_row(format->kind, &format->map.rows[i], err))
            return error_prefix(err, "map: row %d", i + 1);
    }
    if (format->kind != FORMAT_JSON)
        return !*format->messages_key || error_set(err, "messages_key: is only for the format json");
    return key_map_has_field(&format->map, "device_id") || key_map_has_field(&format->map, "vehicle_id") ||
           error_set(err, "map: the format json needs a row whose field is device_id or vehicle_id");
}

/* One message */

struct span {
    const char *bytes;
    size_t size;
};

struct visit {
    const struct input_format *format;
    bool is_explained;
    message_visitor *visitor;
    void *context;
    int count;
};

static bool parse_object(const struct input_format *format, json_object *root, struct message *message,
                         struct error *err)
{
    if (!json_object_is_type(root, json_type_object))
        return error_set(err, "a message must be a JSON object");
    bool parsed = key_map_apply(&format->map, root, message, err);
    if (format->kind == FORMAT_TRACCAR)
        parsed = parsed && traccar_parse(root, message, err);
    else if (format->kind == FORMAT_FLESPI)
        parsed = parsed && flespi_parse(root, message, err);
    keys_list_unread(message, root);
    for (const struct key_map_row *row = format->map.rows; parsed && row < format->map.rows + format->map.count;
         row++) {
        bool is_sender = strcmp(row->field, "device_id") == 0 || strcmp(row->field, "vehicle_id") == 0;
        if (is_sender && !message_has(message, "device_id") && !message_has(message, "vehicle_id"))
            return error_set(err, "%s: is required, as it is the map's %s", row->key, row->field);
    }
    return parsed;
}

/* A relay may put the time at which it got the line, and a space, in front. */
static void take_relay_time(struct span *span, struct message *message)
{
    char stamp[40] = "";
    int64_t time_ms;
    const char *space = memchr(span->bytes, ' ', span->size < sizeof stamp ? span->size : sizeof stamp);
    size_t length = space ? (size_t)(space - span->bytes) : 0;
    memcpy(stamp, span->bytes, length);
    if (!timestamp_parse(stamp, &time_ms))
        return;
    message_set_time(message, time_ms);
    *span = (struct span){space + 1, span->size - length - 1};
}

static bool parse_span(const struct input_format *format, struct span span, struct message *message, struct error *err)
{
    if (format->kind == FORMAT_OKAI || format->kind == FORMAT_OMNI) {
        struct line line;
        take_relay_time(&span, message);
        return line_split(&line, span.bytes, span.size, ',', err) &&
               (format->kind == FORMAT_OKAI ? okai_parse(&line, message, err)
                                            : omni_parse(&line, &format->map, message, err));
    }
    if (span.size > MESSAGE_MAX_BYTES)
        return error_set(err, "the message is longer than %d bytes", MESSAGE_MAX_BYTES);
    if (span.size == 0 || *span.bytes != '{')
        return error_set(err, "a message must be a JSON object");
    AUTO_JSON json_object *root = json_parse_any_numbers(span.bytes, span.size, err);
    return root && parse_object(format, root, message, err);
}

static void visit_span(struct visit *visit, struct span span)
{
    struct error refusal;
    AUTO_MESSAGE struct message message = message_new(visit->is_explained);
    bool parsed = parse_span(visit->format, span, &message, &refusal);
    visit->visitor(visit->context, visit->count++, &message, parsed ? NULL : &refusal);
}

/* A body */

static enum body_outcome too_many(struct error *err)
{
    error_write(err, "the body has more than %d messages; send fewer at a time", INPUT_MAX_MESSAGES);
    return BODY_TOO_MANY;
}

/* Takes the next line off the front of `rest`. It ends after `terminator`, or before a line end. */
static bool next_line(struct span *rest, char terminator, struct span *line)
{
    const char *at = rest->bytes, *end = at + rest->size;
    while (at < end && isspace((unsigned char)*at))
        at++;
    line->bytes = at;
    while (at < end && *at != '\r' && *at != '\n' && *at++ != terminator)
        continue;
    line->size = (size_t)(at - line->bytes);
    *rest = (struct span){at, (size_t)(end - at)};
    return line->size > 0;
}

static enum body_outcome visit_lines(struct visit *visit, struct span body, char terminator, struct error *err)
{
    struct span rest = body, line;
    for (int count = 0; next_line(&rest, terminator, &line);) {
        if (++count > INPUT_MAX_MESSAGES)
            return too_many(err);
    }
    while (next_line(&body, terminator, &line))
        visit_span(visit, line);
    return BODY_READ;
}

static enum body_outcome visit_json(struct visit *visit, struct span body, struct error *err)
{
    struct json_items counted = {.bytes = body.bytes, .size = body.size}, items = counted;
    for (int count = 0;; count++) {
        if (!json_items_next(&counted, err))
            return BODY_UNREADABLE;
        if (!counted.item)
            break;
        if (count == INPUT_MAX_MESSAGES)
            return too_many(err);
    }
    while (json_items_next(&items, err) && items.item)
        visit_span(visit, (struct span){items.item, items.item_size});
    return BODY_READ;
}

/* A key that a message lacks is looked for in the object around its array, which often has the device's id. */
static enum body_outcome visit_envelope(struct visit *visit, struct span body, struct error *err)
{
    const struct input_format *format = visit->format;
    AUTO_JSON json_object *envelope = json_parse_any_numbers(body.bytes, body.size, err);
    const json_object *array = envelope ? key_find(envelope, format->messages_key) : NULL;
    if (!json_object_is_type(array, json_type_array)) {
        if (envelope)
            error_write(err, "%s: must be the array of messages", format->messages_key);
        return BODY_UNREADABLE;
    }
    if (json_object_array_length(array) > INPUT_MAX_MESSAGES)
        return too_many(err);

    json_object *shared[KEY_MAP_MAX_ROWS] = {0};
    for (int row = 0; row < format->map.count; row++) {
        json_object *value = key_find(envelope, format->map.rows[row].key);
        bool is_container = json_object_is_type(value, json_type_object) || json_object_is_type(value, json_type_array);
        shared[row] = is_container || json_object_get_string_len(value) >= KEY_SIZE ? NULL : value;
    }
    for (size_t i = 0; i < json_object_array_length(array); i++) {
        json_object *root = json_object_array_get_idx(array, i);
        for (int row = 0; row < format->map.count && json_object_is_type(root, json_type_object); row++) {
            if (shared[row] && !key_find(root, format->map.rows[row].key))
                json_set(root, format->map.rows[row].key, json_object_get(shared[row]));
        }
        struct error refusal;
        AUTO_MESSAGE struct message message = message_new(visit->is_explained);
        bool parsed = parse_object(format, root, &message, &refusal);
        visit->visitor(visit->context, visit->count++, &message, parsed ? NULL : &refusal);
    }
    return BODY_READ;
}

enum body_outcome input_format_parse(const struct input_format *format, const char *bytes, size_t size,
                                     bool is_explained, message_visitor *visitor, void *context, struct error *err)
{
    struct visit visit = {format, is_explained, visitor, context, 0};
    size_t mark_size;
    if (strcmp(encoding_detect(bytes, size, &mark_size), "UTF-8") != 0)
        mark_size = 0;
    const struct span body = {bytes + mark_size, size - mark_size};
    if (format->kind == FORMAT_OKAI || format->kind == FORMAT_OMNI)
        return visit_lines(&visit, body, format->kind == FORMAT_OKAI ? '$' : '#', err);
    return *format->messages_key ? visit_envelope(&visit, body, err) : visit_json(&visit, body, err);
}

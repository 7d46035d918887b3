/* How an input's bodies are read: its format and map, and the way from a body to its messages. No I/O. */
#pragma once

#include "server/inputs/key_map.h"

enum format_kind {
    FORMAT_TRACCAR,
    FORMAT_FLESPI,
    FORMAT_OKAI,
    FORMAT_OMNI,
    FORMAT_JSON,
    FORMAT_COUNT,
};

/* In the enum's order, then NULL. They are stored. */
extern const char *const input_format_names[FORMAT_COUNT + 1];

enum {
    INPUT_MAX_BYTES = 8 << 20,
    INPUT_MAX_MESSAGES = 5000,
};

struct input_format {
    enum format_kind kind;
    struct key_map map;
    char messages_key[KEY_SIZE]; /* where a JSON body has its array of messages; empty if it is that itself */
};

/* Reads the members `map` and `messages_key`, for a format whose kind is set. One that is absent stays as it was. */
MUST_CHECK bool input_format_read(const json_object *object, struct input_format *format, struct error *err);

/* `refusal` is NULL if the message could be read. The message lasts only for the call. */
typedef void message_visitor(void *context, int index, struct message *message, const struct error *refusal);

enum body_outcome {
    BODY_READ,
    BODY_UNREADABLE, /* not even its messages can be told apart */
    BODY_TOO_MANY,
};

/* Visits every message in order, or else none. */
enum body_outcome input_format_parse(const struct input_format *format, const char *bytes, size_t size,
                                     bool is_explained, message_visitor *visit, void *context, struct error *err);

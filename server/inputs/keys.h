/* The members of a JSON message, found by key. A key is a path such as `position.attributes.power` or `packs.0.soc`,
 * and finds a flat name with dots in it too. A null is the same as no member. */
#pragma once

#include "server/inputs/message.h"

enum {
    KEY_SIZE = 129,
    KEYS_MAX_UNREAD = 200,
};

/* Borrowed, and NULL if absent. */
json_object *key_find(const json_object *root, const char *key);

/* The same, but once only: NULL if it has been taken before. That is how an input's map overrides its format. */
json_object *key_take(struct message *message, const json_object *root, const char *key);

/* Whether key_take would give it. */
bool key_is_left(const struct message *message, const json_object *root, const char *key);

/* A number, also in quotes; otherwise NAN. */
double value_number(const json_object *value);

/* A string, or a whole number's digits; otherwise NULL. */
const char *value_text(json_object *value);

/* Each takes the member, and notes it as ignored if it is of another type. They then give NAN, false and "". */
double key_number(struct message *message, const json_object *root, const char *key);
bool key_flag(struct message *message, const json_object *root, const char *key);
const char *key_text(struct message *message, const json_object *root, const char *key);

/* Takes a time in any form that a sample's may have. False if it is absent too. */
MUST_CHECK bool key_time(struct message *message, const json_object *root, const char *key, int64_t *utc_ms,
                         struct error *err);

/* Fills `message->unread`, if it is there. */
void keys_list_unread(struct message *message, json_object *root);

#include "server/inputs/keys.h"

#include "server/ingest/sample_reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static json_object *child_of(const json_object *parent, const char *name)
{
    int64_t index;
    if (json_object_is_type(parent, json_type_array))
        return string_to_integer(name, &index) && index >= 0 && index < (int64_t)json_object_array_length(parent)
                   ? json_object_array_get_idx(parent, (size_t)index)
                   : NULL;
    return json_object_is_type(parent, json_type_object) ? json_object_object_get(parent, name) : NULL;
}

json_object *key_find(const json_object *root, const char *key)
{
    json_object *found = child_of(root, key);
    for (const char *dot = strchr(key, '.'); dot && !found && dot - key < KEY_SIZE; dot = strchr(dot + 1, '.')) {
        char name[KEY_SIZE] = "";
        memcpy(name, key, (size_t)(dot - key));
        const json_object *child = child_of(root, name);
        found = child ? key_find(child, dot + 1) : NULL;
    }
    return found;
}

static bool is_taken(const struct message *message, const json_object *value)
{
    for (int i = 0; i < message->taken_count; i++) {
        if (message->taken[i] == value)
            return true;
    }
    return false;
}

bool key_is_left(const struct message *message, const json_object *root, const char *key)
{
    const json_object *value = key_find(root, key);
    return value && !is_taken(message, value);
}

json_object *key_take(struct message *message, const json_object *root, const char *key)
{
    json_object *value = key_find(root, key);
    if (!value || is_taken(message, value))
        return NULL;
    if (message->taken_count < MESSAGE_MAX_TAKEN)
        message->taken[message->taken_count++] = value;
    return value;
}

double value_number(const json_object *value)
{
    double number;
    return sample_json_number(value, &number) ? number : NAN;
}

const char *value_text(json_object *value)
{
    /* json-c clamps a number that is too large, and so gives other digits. */
    bool is_whole = json_object_is_type(value, json_type_int) && json_object_get_int64(value) < INT64_MAX;
    return is_whole || json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;
}

double key_number(struct message *message, const json_object *root, const char *key)
{
    const json_object *value = key_take(message, root, key);
    double number = value_number(value);
    if (value && isnan(number))
        message_ignore(message, key, "must be a number");
    return number;
}

bool key_flag(struct message *message, const json_object *root, const char *key)
{
    json_object *value = key_take(message, root, key);
    if (!value)
        return false;
    static const char *const names[] = {"false", "true", "0", "1", NULL};
    int index = string_index(names, json_object_get_string(value));
    if (index < 0)
        message_ignore(message, key, "must be true, false, 1 or 0");
    return index % 2 == 1;
}

const char *key_text(struct message *message, const json_object *root, const char *key)
{
    json_object *value = key_take(message, root, key);
    const char *text = value_text(value);
    if (value && !text)
        message_ignore(message, key, "must be a string");
    return text ? text : "";
}

bool key_time(struct message *message, const json_object *root, const char *key, int64_t *utc_ms, struct error *err)
{
    return sample_json_time(key_take(message, root, key), utc_ms) ||
           error_set(err, "%s: must be a time with a zone, such as 2026-03-01T08:15:00Z, or a count since 1970", key);
}

static void list_unread(struct message *message, json_object *value, const char *key);

static void list_child(struct message *message, json_object *child, const char *key, const char *name)
{
    char path[KEY_SIZE];
    if (snprintf(path, sizeof path, "%s%s%s", key, *key ? "." : "", name) < KEY_SIZE)
        list_unread(message, child, path);
}

static void list_unread(struct message *message, json_object *value, const char *key)
{
    if (!value || is_taken(message, value) || json_object_array_length(message->unread) >= KEYS_MAX_UNREAD)
        return;
    if (json_object_is_type(value, json_type_object)) {
        for (struct lh_entry *entry = json_object_get_object(value)->head; entry; entry = entry->next)
            list_child(message, lh_entry_v(entry), key, lh_entry_k(entry));
    } else if (json_object_is_type(value, json_type_array)) {
        for (size_t i = 0; i < json_object_array_length(value); i++) {
            char index[24];
            snprintf(index, sizeof index, "%zu", i);
            list_child(message, json_object_array_get_idx(value, i), key, index);
        }
    } else {
        json_append(message->unread, json_object_new_string(key));
    }
}

void keys_list_unread(struct message *message, json_object *root)
{
    if (message->unread)
        list_unread(message, root, "");
}

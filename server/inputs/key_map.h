/* An input's map: which key of a message goes into which field of the sample, and by what scale. */
#pragma once

#include "server/inputs/keys.h"

enum {
    KEY_MAP_MAX_ROWS = 64,
    FIELD_SIZE = 32,
};

struct key_map_row {
    char key[KEY_SIZE];
    char field[FIELD_SIZE]; /* empty to leave the key out */
    double scale, offset;   /* the field is the key's value times the scale, plus the offset */
    double no_value;        /* what the sender puts for "not known"; NAN if it has no such number */
};

struct key_map {
    int count;
    struct key_map_row rows[KEY_MAP_MAX_ROWS];
};

/* From the API's array, which may be NULL. The error starts with "map: ". */
MUST_CHECK bool key_map_read(const json_object *rows, struct key_map *map, struct error *err);
json_object *key_map_json(const struct key_map *map);

bool key_map_has_field(const struct key_map *map, const char *field);

/* Of several rows for one field, the first whose key has a value counts. False if the message's id or time is bad. */
MUST_CHECK bool key_map_apply(const struct key_map *map, const json_object *root, struct message *message,
                              struct error *err);

/* Inputs: the feeds from vendors' systems that an admin has defined. Each has one secret, which is a token that is tied
 * to it (tokens.h). */
#pragma once

#include "server/db/paging.h"
#include "server/http/tokens.h"
#include "server/inputs/format.h"

enum {
    INPUTS_MAX = 100
};

struct input {
    char id[ID_SIZE];
    struct input_format format;
};

enum input_insertion {
    INPUT_INSERTED,
    INPUT_ID_TAKEN,
    INPUT_NO_ROOM,
};

MUST_CHECK bool input_insert(struct db *db, const struct input *input, char secret[TOKEN_SECRET_SIZE],
                             enum input_insertion *outcome, struct error *err);
MUST_CHECK bool input_find(struct db *db, const char *id, struct input *input, bool *found, struct error *err);
MUST_CHECK bool input_update(struct db *db, const struct input *input, struct error *err);
MUST_CHECK bool input_delete(struct db *db, const char *id, bool *found, struct error *err);

/* The old one stops working. */
MUST_CHECK bool input_replace_secret(struct db *db, const char *id, char secret[TOKEN_SECRET_SIZE], bool *found,
                                     struct error *err);

struct rated_voltages {
    double min_v, max_v;
};

/* Of the pack of the vehicle that has this device; NAN if none has it. With no `device_id`, the highest minimum and the
 * lowest maximum of all battery types. */
MUST_CHECK bool rated_voltages_find(struct db *db, const char *device_id, struct rated_voltages *rated,
                                    struct error *err);

/* Senders throw our answers away, so this is how an admin sees that a feed works. `problem` may be empty. Each of the
 * times moves at most once a second, and a failure is only logged. */
void input_note_delivery(struct db *db, const char *id, bool has_stored, const char *problem);

/* All of them, or with an `id` only that one. `origin` is the start of their URLs. */
db_rows *inputs_list(struct db *db, const char *id, const char *origin, const struct paging *paging, struct error *err);
json_object *input_json(const db_rows *rows, int row);

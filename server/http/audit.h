/* The log of who changed what. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db_json.h"
#include "server/db/paging.h"

/* Makes an entry for each of the `subjects`, which have spaces between, or one if there are none. `detail` may be
 * empty, and holds no secret. The change is made by now, so what cannot be stored goes to standard error instead. */
void audit_record(struct db *db, const char *actor, const char *action, const char *subjects, const char *detail);

/* The same for a command, in the name of the user who runs it. */
void audit_command(struct db *db, const char *action, const char *subject, const char *detail);

struct audit_filter {
    char actor[2 * ID_SIZE], subject[ID_SIZE]; /* empty for any */
    int64_t from_ms, to_ms;
};

db_rows *audit_list(struct db *db, const struct audit_filter *filter, const struct paging *paging, struct error *err);
json_object *audit_json(const db_rows *rows, int row);

/* Alerts as operators see them. transitions.h opens and closes them.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     open_alerts  0005  a view of those that are open, and no longer pending */
#pragma once

#include "common/battery/battery_type.h"
#include "common/battery/event.h"
#include "server/db/db_json.h"
#include "server/db/paging.h"
#include "server/db/tristate.h"

/* What alert_json needs, from the table as `a`. */
#define ALERT_COLUMNS                                                                                                  \
    "a.id, a.vehicle_id, a.pack_id, a.kind, a.severity, null as summary, a.bank, a.value, a.unit, a.detail,"           \
    " a.closed_at is null as open, a.opened_at, a.closed_at, a.late, a.acknowledged_at, a.acknowledged_by, a.note"

/* With no rows, every member is null. The summary holds no text from a vehicle or a user. */
json_object *alert_json(const db_rows *rows, int row);

struct alert_filter {
    enum tristate open, acknowledged;
    int least_severity;
    char kind[ID_SIZE], vehicle_id[ID_SIZE], pack_id[ID_SIZE]; /* empty for any */
    bool by_urgency;
};

db_rows *alerts_list(struct db *db, const struct alert_filter *filter, const struct paging *paging, struct error *err);

/* One row, or none. */
db_rows *alert_find(struct db *db, int64_t id, struct error *err);

/* A later one replaces it, and keeps the note unless it brings its own. */
MUST_CHECK bool alert_acknowledge(struct db *db, int64_t id, const char *actor, const char *note, struct error *err);

/* The members that were left out of each vehicle's samples, so that an operator can see what a box gets wrong. */
#pragma once

#include "server/boxes/box_store.h"
#include "server/db/paging.h"

enum {
    IGNORED_UNKNOWN_MAX = 32, /* names that are not ours, for each vehicle */
    IGNORED_DAYS = 30,
};

/* The caller holds the vehicles' locks. A member's row is rewritten at most once a minute. */
MUST_CHECK bool ignored_members_save(struct db *db, const struct box_delivery *delivery, struct error *err);

/* By name: "field", "detail", "is_unknown", "first_seen" and "last_seen". */
db_rows *ignored_members_list(struct db *db, const char *vehicle_id, const struct paging *paging, struct error *err);

MUST_CHECK bool ignored_members_expire(struct db *db, struct error *err);

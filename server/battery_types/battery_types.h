/* Battery types. A limit that the operator left out is not stored, so it follows the type's ratings. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db.h"
#include "server/db/paging.h"

/* What battery_type_from_row reads, from battery_types as `t`. */
#define BATTERY_TYPE_COLUMNS "t.id, t.chemistry, t.capacity_ah, t.min_v, t.max_v, t.series, t.parallel, t.limits::text"

/* In both, a limit that is NAN was not given. `*done` is false if the id is taken, or for a replacement unknown. */
MUST_CHECK bool battery_type_insert(struct db *db, const struct battery_type *type, bool *done, struct error *err);
MUST_CHECK bool battery_type_replace(struct db *db, const struct battery_type *type, bool *done, struct error *err);

/* What is read has every limit filled in. */
MUST_CHECK bool battery_type_find(struct db *db, const char *id, struct battery_type *type, bool *found,
                                  struct error *err);
db_rows *battery_types_list(struct db *db, const struct paging *paging, struct error *err);
void battery_type_from_row(const db_rows *rows, int row, struct battery_type *type);

/* For a batch of vehicles. `type` starts zeroed, and is read from the rows only when it is not that one already. */
db_rows *battery_types_all(struct db *db, struct error *err);
void battery_type_among(const db_rows *types, const char *id, struct battery_type *type);

/* For an id that someone typed: gives it the letter case of the type that it names, unless that could be several. */
MUST_CHECK bool battery_type_match_case(struct db *db, char id[ID_SIZE], bool *found, struct error *err);

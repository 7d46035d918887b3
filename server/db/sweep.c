#include "server/db/sweep.h"

#include <string.h>

#define ABOVE_ALL_IDS "~"

bool sweep_measure(struct db *db, struct sweep *sweep, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select id from vehicles where id > $1 order by id offset $2 limit 2",
                                       DB_TEXT(sweep->after), DB_INTEGER(sweep->size - 1));
    if (!rows)
        return false;
    bool has_more = db_row_count(rows) == 2;
    STRING_COPY(sweep->until, has_more ? db_text(rows, 0, "id") : ABOVE_ALL_IDS);
    return true;
}

void sweep_move_on(struct sweep *sweep)
{
    STRING_COPY(sweep->after, strcmp(sweep->until, ABOVE_ALL_IDS) == 0 ? "" : sweep->until);
}

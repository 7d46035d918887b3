#include "server/db/locks.h"

#define KEY "hashtextextended('ampherd ' || $1, 0)"

bool lock_for_transaction(struct db *db, const char *name, struct error *err)
{
    return db_run(db, err, "select pg_advisory_xact_lock(" KEY ")", DB_TEXT(name));
}

bool lock_try(struct db *db, const char *name, bool *taken, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select pg_try_advisory_lock(" KEY ") as taken", DB_TEXT(name));
    *taken = rows && db_bool(rows, 0, "taken");
    return rows != NULL;
}

void lock_release(struct db *db, const char *name)
{
    struct error ignored;
    if (!db_run(db, &ignored, "select pg_advisory_unlock(" KEY ")", DB_TEXT(name)))
        db_close(db);
}

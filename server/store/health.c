#include "server/store/health.h"

bool database_is_writable(struct db *db, bool *writable, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select current_setting('transaction_read_only') = 'off' as writable");
    *writable = rows && db_bool(rows, 0, "writable");
    if (rows && !*writable)
        db_close(db); /* the setting may belong to the session, and a new one may find it lifted */
    return rows != NULL;
}

#include "server/db/installation.h"

bool database_is_writable(struct db *db, bool *writable, struct error *err)
{
    int usual_s = db->timeout_s;
    db->timeout_s = 1; /* monitors do not wait long, and should learn of a database that hangs */
    AUTO_ROWS db_rows *rows = db_query(db, err, "select current_setting('transaction_read_only') = 'off' as writable");
    db->timeout_s = usual_s;
    *writable = rows && db_bool(rows, 0, "writable");
    if (rows && !*writable)
        db_close(db); /* the setting may belong to the session, and a new one may find it lifted */
    return rows != NULL;
}

bool installation_share_group(struct db *db, char name[ID_SIZE], struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select share_group from installation");
    if (!rows)
        return false;
    if (db_row_count(rows) != 1)
        return error_set(err, "the table 'installation' must have one row");
    string_copy(name, ID_SIZE, db_text(rows, 0, "share_group"));
    return true;
}

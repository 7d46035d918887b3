#include "server/history/retention.h"

#include "common/base/logging.h"
#include "server/boxes/devices.h"
#include "server/boxes/ignored_members.h"

enum {
    DELETED_AT_ONCE = 5000
};

bool retention_drop_reports(struct db *db, int kept_days, struct error *err)
{
    AUTO_ROWS db_rows *days = db_query(
        db, err, "select day::text from report_days where day < current_date - $1 order by day", DB_INTEGER(kept_days));
    for (int i = 0; days && i < db_row_count(days); i++) {
        const char *day = db_text(days, i, "day");
        if (!db_run(db, err, "select drop_report_day($1::date)", DB_TEXT(day)))
            return false;
        log_info("dropped the reports of %s, which are more than %d days old", day, kept_days);
    }
    return days != NULL;
}

static bool delete_in_steps(struct db *db, const char *sql, int kept_days, struct error *err)
{
    for (;;) {
        AUTO_ROWS db_rows *rows = db_query(db, err, sql, DB_INTEGER(kept_days), DB_INTEGER(DELETED_AT_ONCE));
        if (!rows || db_row_count(rows) < DELETED_AT_ONCE)
            return rows != NULL;
    }
}

#define DELETE_OLD(table, column)                                                                                      \
    "delete from " table " where ctid = any(array(select ctid from " table " where " column                            \
    " < now() - $1 * interval '1 day' limit $2)) returning true"

bool retention_delete_events(struct db *db, int kept_days, struct error *err)
{
    return delete_in_steps(db, DELETE_OLD("events", "time"), kept_days, err) &&
           delete_in_steps(db, DELETE_OLD("alerts", "closed_at"), kept_days, err) &&
           delete_in_steps(db, DELETE_OLD("audit", "time"), kept_days, err) &&
           delete_in_steps(db, DELETE_OLD("boots", "noted_at"), kept_days, err);
}

bool apply_retention(struct server *server, struct db *db, struct error *err)
{
    return retention_drop_reports(db, server->config.reports_days, err) &&
           retention_delete_events(db, server->config.events_days, err) && unknown_devices_expire(db, err) &&
           ignored_members_expire(db, err);
}

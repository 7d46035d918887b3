#include "server/http/audit.h"

#include "common/base/logging.h"

#include <pwd.h>
#include <stdio.h>
#include <unistd.h>

void audit_record(struct db *db, const char *actor, const char *action, const char *subjects, const char *detail)
{
    struct error err;
    if (!db_ready(db, &err) ||
        !db_run(db, &err,
                "insert into audit (actor, action, subject, detail)"
                " select $1, $2, nullif(subject, ''), $4 from regexp_split_to_table(trim($3), ' ') subject",
                DB_TEXT(actor), DB_TEXT(action), DB_TEXT(subjects), DB_TEXT_OR_NULL(detail)))
        log_error("not in the audit log (%s): %s did %s %s %s", err.message, actor, action, subjects, detail);
}

void audit_command(struct db *db, const char *action, const char *subject, const char *detail)
{
    const struct passwd *user = getpwuid(getuid());
    char actor[2 * ID_SIZE];
    snprintf(actor, sizeof actor, "command line (%s)", user ? user->pw_name : "unknown user");
    audit_record(db, actor, action, subject, detail);
}

db_rows *audit_list(struct db *db, const struct audit_filter *filter, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select time, actor, action, subject, detail, id::text as cursor from audit"
                    " where ($2 is null or id < $2::bigint) and ($3 is null or actor = $3)"
                    " and ($4 is null or subject = $4) and time >= $5 and time < $6 order by id desc limit $1",
                    DB_PAGING(paging), DB_TEXT_OR_NULL(filter->actor), DB_TEXT_OR_NULL(filter->subject),
                    DB_TIME(filter->from_ms), DB_TIME(filter->to_ms));
}

json_object *audit_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {"time", "actor", "action", "subject", "detail", NULL};
    return db_json(rows, row, columns);
}

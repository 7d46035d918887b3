#include "server/backup/dump.h"

#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Any user can read a command line, so the password goes by the environment. */
static bool describe_connection(const char *url, struct text *argument, struct error *err)
{
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    if (!options)
        return error_set(err, "database.url is not a libpq URI");
    text_add(argument, "--dbname=");
    for (const PQconninfoOption *option = options; option->keyword; option++) {
        if (!option->val)
            continue;
        if (strcmp(option->keyword, "password") == 0) {
            setenv("PGPASSWORD", option->val, true);
            continue;
        }
        text_printf(argument, "%s='", option->keyword);
        for (const char *c = option->val; *c; c++)
            text_printf(argument, "%s%c", *c == '\'' || *c == '\\' ? "\\" : "", *c);
        text_add(argument, "' ");
    }
    PQconninfoFree(options);
    return true;
}

static bool run_tool(const char *const *words, struct error *err)
{
    pid_t child;
    int status = posix_spawnp(&child, words[0], NULL, NULL, (char *const *)words, environ);
    if (status != 0)
        return error_set(err, "cannot run %s: %s; install postgresql-client", words[0], strerror(status));
    return (waitpid(child, &status, 0) == child && status == 0) || error_set(err, "%s failed", words[0]);
}

bool dump_write(const char *url, const char *path, struct error *err)
{
    AUTO_TEXT struct text connection = {0};
    return describe_connection(url, &connection, err) &&
           run_tool((const char *const[]){"pg_dump", connection.data, "--no-password", "--format=custom",
                                          "--compress=1", "--file", path, NULL},
                    err);
}

bool dump_check_empty(const char *url, struct error *err)
{
    AUTO_DB struct db db = {.url = url, .purpose = "restore"};
    if (!db_ready(&db, err))
        return false;
    AUTO_ROWS db_rows *rows = db_query(&db, err, "select from pg_tables where schemaname = current_schema limit 1");
    return rows && (db_row_count(rows) == 0 || error_set(err, "the database is not empty; restore into a new one"));
}

bool dump_restore(const char *url, const char *path, struct error *err)
{
    AUTO_TEXT struct text connection = {0};
    return describe_connection(url, &connection, err) &&
           run_tool((const char *const[]){"pg_restore", connection.data, "--no-password", "--single-transaction",
                                          "--no-owner", "--no-privileges", "--", path, NULL},
                    err);
}

bool dump_catch_up(struct db *db, struct error *err)
{
    return db_run_script(db, err,
                         "select setval(name, nextval(name) + 10000000)"
                         " from pg_get_serial_sequence('alerts', 'id') name;"
                         " analyze");
}

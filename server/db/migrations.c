#include "server/db/migrations.h"

#include "common/base/embedded.h"
#include "server/db/locks.h"

#include <stdio.h>
#include <string.h>

#define DIRECTORY "schema/migrations/"

enum {
    MIN_POSTGRESQL = 15,
    VERSION_SCALE = 10000,
};

static bool check_all_known(const db_rows *applied, struct error *err)
{
    for (int i = 0; i < db_row_count(applied); i++) {
        char path[256];
        snprintf(path, sizeof path, DIRECTORY "%s", db_text(applied, i, "name"));
        if (!embedded_find(server_files, path))
            return error_set(err, "the database has migration %s, from a later release; upgrade this server",
                             db_text(applied, i, "name"));
    }
    return true;
}

static bool is_applied(const db_rows *applied, const char *name)
{
    for (int i = 0; i < db_row_count(applied); i++) {
        if (strcmp(db_text(applied, i, "name"), name) == 0)
            return true;
    }
    return false;
}

static bool apply_due(struct db *db, int *applied_count, struct error *err)
{
    if (!lock_for_transaction(db, "migrations", err) ||
        !db_run(db, err,
                "create table if not exists migrations"
                " (name text primary key, applied_at timestamptz not null default now())"))
        return false;
    AUTO_ROWS db_rows *applied = db_query(db, err, "select name from migrations");
    if (!applied || !check_all_known(applied, err))
        return false;

    for (const struct embedded_file *file = server_files; file->path; file++) {
        if (strncmp(file->path, DIRECTORY, strlen(DIRECTORY)) != 0)
            continue;
        const char *name = file->path + strlen(DIRECTORY);
        if (is_applied(applied, name))
            continue;
        if (!db_run_script(db, err, file->data) ||
            !db_run(db, err, "insert into migrations (name) values ($1)", DB_TEXT(name)))
            return error_prefix(err, "migration %s", name);
        ++*applied_count;
    }
    return true;
}

bool migrations_apply(struct db *db, int *applied_count, struct error *err)
{
    *applied_count = 0;
    int version = PQserverVersion(db->connection) / VERSION_SCALE;
    if (version < MIN_POSTGRESQL)
        return error_set(err, "the database is PostgreSQL %d; %d or later is needed", version, MIN_POSTGRESQL);
    return db_begin(db, err) && db_end(db, apply_due(db, applied_count, err), err);
}

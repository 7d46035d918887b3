/* The connection and its statements. db_values.c has the binary forms. */
#include "server/db/db.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <assert.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BEGIN "begin isolation level read committed"
#define READ_ONLY_TRANSACTION "25006"

enum {
    BINARY_FORMAT = 1,
    LENGTH_SIZE = 4,
    NAME_SIZE = 16,
    GRACE_S = 2, /* for the database to enforce the time-out itself, before we take it for hung */
};

void db_close(struct db *db)
{
    PQfinish(db->connection);
    db->connection = NULL;
    for (int i = 0; i < DB_MAX_PREPARED; i++) {
        free(db->prepared[i]);
        db->prepared[i] = NULL;
    }
}

static bool fail(struct db *db, enum db_failure failure, const char *message, struct error *err)
{
    db->failure = failure;
    return error_set(err, "database: %.*s", (int)strcspn(message, "\n"), message);
}

static bool fail_connection(struct db *db, struct error *err)
{
    fail(db, DB_UNAVAILABLE, db->connection ? PQerrorMessage(db->connection) : "not connected", err);
    db_close(db);
    return false;
}

static enum db_failure failure_of(const char *sqlstate)
{
    static const struct {
        const char *class;
        enum db_failure failure;
    } classes[] = {{"21", DB_BAD_DATA}, {"22", DB_BAD_DATA}, {"23", DB_BAD_DATA}, {"42", DB_BAD_STATEMENT}};
    for (size_t i = 0; i < COUNT_OF(classes); i++) {
        if (strncmp(sqlstate, classes[i].class, 2) == 0)
            return classes[i].failure;
    }
    return DB_UNAVAILABLE;
}

static bool check_result(struct db *db, const PGresult *result, struct error *err)
{
    if (PQresultStatus(result) != PGRES_FATAL_ERROR)
        return true;
    const char *sqlstate = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    if (!sqlstate)
        return fail(db, DB_UNAVAILABLE, PQresultErrorMessage(result), err);
    /* After a fail-over, only a new session finds the database that takes writes. */
    if (strcmp(sqlstate, READ_ONLY_TRANSACTION) == 0)
        db_close(db);
    return fail(db, failure_of(sqlstate), PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY), err);
}

static int wait_readable(const struct db *db, int timeout_ms)
{
    struct pollfd socket = {PQsocket(db->connection), POLLIN, 0};
    int ready;
    while ((ready = poll(&socket, 1, timeout_ms)) < 0 && errno == EINTR)
        continue;
    return ready;
}

static bool await_result(struct db *db, struct error *err)
{
    while (PQisBusy(db->connection)) {
        if (wait_readable(db, db->timeout_s ? (db->timeout_s + GRACE_S) * (int)MS_PER_SECOND : -1) == 0) {
            db_close(db);
            return fail(db, DB_UNAVAILABLE, "it does not answer", err);
        }
        if (!PQconsumeInput(db->connection))
            return fail_connection(db, err);
    }
    return true;
}

/* The last result of what was `sent`; libpq runs nothing after a statement that fails. */
static db_rows *collect(struct db *db, bool sent, struct error *err)
{
    if (!sent) {
        fail_connection(db, err);
        return NULL;
    }
    PGresult *last = NULL;
    while (await_result(db, err)) {
        PGresult *next = PQgetResult(db->connection);
        if (next) {
            PQclear(last);
            last = next;
        }
        if (next && PQresultStatus(next) != PGRES_COPY_IN)
            continue;
        if (check_result(db, last, err))
            return last;
        break;
    }
    PQclear(last);
    return NULL;
}

void db_rows_release(db_rows **rows)
{
    PQclear(*rows);
}

bool db_discard(db_rows *rows)
{
    bool worked = rows != NULL;
    PQclear(rows);
    return worked;
}

/* Leaves `name` empty if the statement is not to be prepared. */
static bool prepare(struct db *db, struct error *err, const char *sql, const Oid *types, int count,
                    char name[NAME_SIZE])
{
    int place = 0;
    while (place < DB_MAX_PREPARED && db->prepared[place] && strcmp(db->prepared[place], sql) != 0)
        place++;
    if (!db->prepares || place == DB_MAX_PREPARED)
        return true;
    snprintf(name, NAME_SIZE, "%d", place);
    if (db->prepared[place])
        return true;
    if (!db_discard(collect(db, PQsendPrepare(db->connection, name, sql, count, types), err)))
        return false;
    db->prepared[place] = memory_copy_string(sql);
    return true;
}

db_rows *db_query_values(struct db *db, struct error *err, const char *sql, const struct db_value *values, int count)
{
    assert(count <= DB_MAX_VALUES);
    AUTO_TEXT struct text encoded = {.limit = INT32_MAX};
    size_t starts[DB_MAX_VALUES + 1] = {0};
    for (int i = 0; i < count; i++) {
        db_value_encode(&values[i], &encoded);
        starts[i + 1] = encoded.length;
    }

    Oid types[DB_MAX_VALUES];
    const char *data[DB_MAX_VALUES];
    int sizes[DB_MAX_VALUES], formats[DB_MAX_VALUES];
    for (int i = 0; i < count; i++) {
        const char *field = text_string(&encoded) + starts[i];
        bool is_null = (signed char)field[0] < 0;
        types[i] = values[i].type;
        data[i] = is_null ? NULL : field + LENGTH_SIZE;
        sizes[i] = (int)(starts[i + 1] - starts[i]) - LENGTH_SIZE;
        formats[i] = BINARY_FORMAT;
    }
    char name[NAME_SIZE] = "";
    if (!prepare(db, err, sql, types, count, name))
        return NULL;
    if (*name)
        return collect(db, PQsendQueryPrepared(db->connection, name, count, data, sizes, formats, BINARY_FORMAT), err);
    return collect(db, PQsendQueryParams(db->connection, sql, count, types, data, sizes, formats, BINARY_FORMAT), err);
}

bool db_run_script(struct db *db, struct error *err, const char *sql)
{
    return db_discard(collect(db, PQsendQuery(db->connection, sql), err));
}

bool db_copy(struct db *db, struct error *err, const char *sql, const struct text *data)
{
    if (!db_run_script(db, err, sql))
        return false;
    bool sent =
        PQputCopyData(db->connection, data->data, (int)data->length) == 1 && PQputCopyEnd(db->connection, NULL) == 1;
    return db_discard(collect(db, sent, err));
}

bool db_begin(struct db *db, struct error *err)
{
    return db_run_script(db, err, BEGIN);
}

bool db_begin_keyed(struct db *db, struct error *err)
{
    return db_run_script(db, err,
                         BEGIN "; set local enable_seqscan = off; set local enable_bitmapscan = off;"
                               " set local enable_hashjoin = off; set local enable_mergejoin = off");
}

bool db_end(struct db *db, bool worked, struct error *err)
{
    /* COMMIT of a failed transaction rolls it back and calls that success. */
    if (worked && PQtransactionStatus(db->connection) == PQTRANS_INTRANS)
        return db_run_script(db, err, "commit");
    if (worked)
        fail(db, DB_UNAVAILABLE, "the transaction was lost", err);

    enum db_failure cause = db->failure;
    struct error ignored;
    if (!db_run_script(db, &ignored, "rollback"))
        db_close(db);
    db->failure = cause;
    return false;
}

static void ignore_notice(void *context, const char *message)
{
    (void)context;
    (void)message;
}

#define SESSION_NAME "pid || '/' || date_part('epoch', backend_start)"

/* After a network failure the previous backend may still hold its locks, and no time-out would end it. */
static bool end_last_session(struct db *db, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "select " SESSION_NAME " as name, (select pg_terminate_backend(pid) from pg_stat_activity"
                 "  where " SESSION_NAME " = $1 and wait_event_type = 'Client')"
                 " from pg_stat_activity where pid = pg_backend_pid()",
                 DB_TEXT(db->session));
    if (rows && db_row_count(rows) > 0)
        STRING_COPY(db->session, db_text(rows, 0, "name"));
    return rows != NULL;
}

static bool reconnect(struct db *db, struct error *err)
{
    char name[64];
    snprintf(name, sizeof name, "ampherd %s", db->purpose);
    /* The URL comes late, so that its own options win over all but the encoding. */
    const char *keys[] = {"connect_timeout",  "tcp_user_timeout", "keepalives_idle", "keepalives_interval",
                          "application_name", "dbname",           "client_encoding", NULL};
    const char *values[] = {"5", "30000", "10", "5", name, db->url, "UTF8", NULL};
    db->connection = PQconnectdbParams(keys, values, true);
    if (PQstatus(db->connection) != CONNECTION_OK)
        return fail_connection(db, err);
    PQsetNoticeProcessor(db->connection, ignore_notice, NULL);

    /* An acknowledgement promises that the commit is on disk, whatever the database's default. And the locks of a
     * server that has hung or vanished must not hold up the others for the two hours that TCP waits by default. */
    bool set = db_run(db, err,
                      "select set_config('statement_timeout', $1 || 's', false), set_config('jit', 'off', false),"
                      " set_config('timezone', 'UTC', false), set_config('datestyle', 'ISO', false),"
                      " set_config('tcp_user_timeout', '30s', false), set_config('tcp_keepalives_idle', '10s', false),"
                      " set_config('tcp_keepalives_interval', '5s', false),"
                      " set_config('idle_in_transaction_session_timeout', least($1, 5) || 's', false),"
                      " set_config('synchronous_commit',"
                      "  replace(current_setting('synchronous_commit'), 'off', 'on'), false)",
                      DB_INTEGER(db->timeout_s));
    if (set && end_last_session(db, err))
        return true;
    db_close(db);
    return false;
}

bool db_ready(struct db *db, struct error *err)
{
    /* An idle connection has something to read only when the database has hung up. */
    if (PQtransactionStatus(db->connection) == PQTRANS_IDLE && wait_readable(db, 0) == 0)
        return true;
    db_close(db);
    return reconnect(db, err);
}

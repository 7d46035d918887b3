/* One PostgreSQL connection, for one thread at a time. Values travel in binary, apart from the statement:
 *
 *     AUTO_ROWS db_rows *rows = db_query(db, err, "select soc_pct from vehicles where id = $1", DB_TEXT(id));
 *     if (!rows)
 *         return false;
 *     float soc_pct = db_float(rows, 0, "soc_pct");
 *
 * SQL's null is a NULL string, a NAN or NO_TIME. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

#include <libpq-fe.h>

#define NO_TIME INT64_MIN

enum db_failure {
    DB_UNAVAILABLE, /* down, slow, full or busy: the same request may work later */
    DB_BAD_DATA,    /* a value broke a type or a constraint */
    DB_BAD_STATEMENT,
};

enum {
    DB_MAX_PREPARED = 32
};

struct db {
    const char *url;
    const char *purpose; /* shown in pg_stat_activity */
    int timeout_s;       /* for each statement; 0 for none */
    bool prepares;       /* for one that runs the same few statements all day, each always with the same types */
    PGconn *connection;
    char *prepared[DB_MAX_PREPARED]; /* each is named after its place */
    char session[48];                /* names the last connection's backend */
    enum db_failure failure;         /* the kind of the last one */
};

#define AUTO_DB SCOPED(db_close)

/* Connects unless the connection is sound, and abandons any open transaction. Call it before each piece of work. */
MUST_CHECK bool db_ready(struct db *db, struct error *err);
void db_close(struct db *db);

/* Parameters */

enum db_type {
    DB_TYPE_BOOL = 16, /* PostgreSQL's own numbers */
    DB_TYPE_BYTES = 17,
    DB_TYPE_BIGINT = 20,
    DB_TYPE_SMALLINT = 21,
    DB_TYPE_INTEGER = 23,
    DB_TYPE_TEXT = 25,
    DB_TYPE_REAL = 700,
    DB_TYPE_DOUBLE = 701,
    DB_TYPE_TIME = 1184,
    DB_TYPE_ENCODED = 0, /* bytes in the binary form of whatever type the statement casts them to */
};

struct db_value {
    enum db_type type;
    int64_t integer;
    double number;
    const void *bytes;
    size_t size;
};

#define DB_BOOL(value) ((struct db_value){DB_TYPE_BOOL, .integer = (value)})
#define DB_SMALLINT(value) ((struct db_value){DB_TYPE_SMALLINT, .integer = (value)})
#define DB_INTEGER(value) ((struct db_value){DB_TYPE_INTEGER, .integer = (value)})
#define DB_BIGINT(value) ((struct db_value){DB_TYPE_BIGINT, .integer = (int64_t)(value)})
#define DB_REAL(value) ((struct db_value){DB_TYPE_REAL, .number = (value)})
#define DB_DOUBLE(value) ((struct db_value){DB_TYPE_DOUBLE, .number = (value)})
#define DB_TIME(utc_ms) ((struct db_value){DB_TYPE_TIME, .integer = (utc_ms)})
#define DB_TEXT(string) ((struct db_value){DB_TYPE_TEXT, .bytes = (string)})
#define DB_TEXT_OR_NULL(string) DB_TEXT(*(string) ? (string) : NULL) /* empty is null */
#define DB_BYTES(data, length) ((struct db_value){DB_TYPE_BYTES, .bytes = (data), .size = (length)})
#define DB_ENCODED(data, length) ((struct db_value){DB_TYPE_ENCODED, .bytes = (data), .size = (length)})

/* An array of the arguments, which may be none, and then its length. */
#define DB_VALUES(...)                                                                                                 \
    (const struct db_value[]){{0}, __VA_ARGS__} + 1, (int)COUNT_OF(((const struct db_value[]){{0}, __VA_ARGS__})) - 1

/* Statements */

enum {
    DB_MAX_VALUES = 64
};

typedef PGresult db_rows;

#define AUTO_ROWS SCOPED(db_rows_release)
void db_rows_release(db_rows **rows);

/* Returns NULL on failure. */
#define db_query(db, err, sql, ...) db_query_values(db, err, sql, DB_VALUES(__VA_ARGS__))
db_rows *db_query_values(struct db *db, struct error *err, const char *sql, const struct db_value *values, int count);

/* For a statement whose rows do not matter. */
#define db_run(db, err, sql, ...) db_discard(db_query(db, err, sql, __VA_ARGS__))
MUST_CHECK bool db_discard(db_rows *rows);

/* Several statements with no parameters. */
MUST_CHECK bool db_run_script(struct db *db, struct error *err, const char *sql);

/* Runs `copy ... from stdin (format binary)` on `data`; see db_table.h. */
MUST_CHECK bool db_copy(struct db *db, struct error *err, const char *sql, const struct text *data);

MUST_CHECK bool db_begin(struct db *db, struct error *err);

/* For work that finds every row by its key. For many keys, or a table that was small when it last looked, the planner
 * would rather read the whole table. */
MUST_CHECK bool db_begin_keyed(struct db *db, struct error *err);

/* Commits if `worked`, and otherwise rolls back and leaves `err` alone. True if it committed. */
MUST_CHECK bool db_end(struct db *db, bool worked, struct error *err);

/* Results. Asking for a column that is not there, or as a type that it is not, is a bug and aborts. Cast a numeric. */

int db_row_count(const db_rows *rows);
bool db_is_null(const db_rows *rows, int row, const char *column);
bool db_bool(const db_rows *rows, int row, const char *column);       /* false if null */
int64_t db_integer(const db_rows *rows, int row, const char *column); /* 0 if null */
double db_double(const db_rows *rows, int row, const char *column);
float db_float(const db_rows *rows, int row, const char *column);
int64_t db_time(const db_rows *rows, int row, const char *column);
const char *db_text(const db_rows *rows, int row, const char *column); /* "" if null */
const void *db_bytes(const db_rows *rows, int row, const char *column, size_t *size);

/* Reads up to `max` values of a real[], and returns how many: 0 if it is null. */
int db_floats(const db_rows *rows, int row, const char *column, float *values, int max);

/* Appends a value as PostgreSQL's binary forms hold it: its length, -1 for null, and then its bytes. */
void db_value_encode(const struct db_value *value, struct text *out);

/* Appends the low `size` bytes, the most significant first. */
void db_integer_encode(int64_t value, size_t size, struct text *out);

#include "agent/link/spool_db.h"

#include <sodium.h>
#include <sqlite3.h>

/* Exclusive locking keeps a second agent out, and lets the log do without a shared-memory file. */
static const char settings[] = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA page_size = 1024; PRAGMA journal_mode = WAL;"
                               "PRAGMA cache_size = -256; PRAGMA temp_store = MEMORY;";

/* Row n takes format n to format n + 1. */
static const char *const migrations[SPOOL_FORMAT] = {
    "CREATE TABLE counters (stream INTEGER NOT NULL, next_sequence INTEGER NOT NULL, untold_drops INTEGER NOT NULL);"
    "CREATE TABLE reports (id INTEGER PRIMARY KEY, stream INTEGER NOT NULL, sequence INTEGER NOT NULL,"
    "  boot INTEGER NOT NULL, alarm INTEGER NOT NULL, told_drops INTEGER NOT NULL, packed BLOB NOT NULL,"
    "  checksum INTEGER NOT NULL, UNIQUE (stream, sequence));"
    "CREATE INDEX alarms ON reports (id) WHERE alarm;"
    "CREATE TABLE states (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, json TEXT NOT NULL);"
    "CREATE TABLE untold_faults (detail TEXT NOT NULL);"
    "PRAGMA user_version = 1;",
};

static bool check(struct spool_db *db, int status)
{
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE)
        return true;
    db->status = status == SQLITE_CORRUPT || status == SQLITE_NOTADB ? SPOOL_CORRUPT
                 : status == SQLITE_BUSY                             ? SPOOL_IN_USE
                                                                     : SPOOL_UNUSABLE;
    return error_set(&db->err, "%s", sqlite3_errmsg(db->handle));
}

static void execute(struct spool_db *db, const char *sql)
{
    if (!db->status)
        check(db, sqlite3_exec(db->handle, sql, NULL, NULL, NULL));
}

static void finalize(sqlite3_stmt **statement)
{
    sqlite3_finalize(*statement);
}

#define AUTO_STATEMENT SCOPED(finalize)

/* Binds the first parameters to `integers`. Gives NULL, which SQLite's binding calls ignore, after a failure. */
static sqlite3_stmt *prepare(struct spool_db *db, const char *sql, const int64_t *integers, int count)
{
    sqlite3_stmt *statement = NULL;
    if (db->status || !check(db, sqlite3_prepare_v2(db->handle, sql, -1, &statement, NULL)))
        return NULL;
    for (int i = 0; i < count; i++)
        sqlite3_bind_int64(statement, i + 1, integers[i]);
    return statement;
}

#define INTEGERS(...) (const int64_t[]){__VA_ARGS__}, (int)COUNT_OF(((const int64_t[]){__VA_ARGS__}))
#define NO_INTEGERS NULL, 0

/* Returns whether there is a row. */
static bool step(struct spool_db *db, sqlite3_stmt *statement)
{
    if (db->status)
        return false;
    int status = sqlite3_step(statement);
    return check(db, status) && status == SQLITE_ROW;
}

static struct report_key key_of(sqlite3_stmt *row)
{
    return (struct report_key){(uint64_t)sqlite3_column_int64(row, 0), (uint64_t)sqlite3_column_int64(row, 1)};
}

static int read_format(struct spool_db *db)
{
    AUTO_STATEMENT sqlite3_stmt *row = prepare(db, "PRAGMA user_version", NO_INTEGERS);
    return step(db, row) ? sqlite3_column_int(row, 0) : 0;
}

static void migrate(struct spool_db *db)
{
    int format = read_format(db);
    if (format < 0 || format > SPOOL_FORMAT) {
        db->status = SPOOL_UNUSABLE;
        error_set(&db->err, "it has format %d, from a later release; this one reads up to %d", format, SPOOL_FORMAT);
        return;
    }
    for (; format < SPOOL_FORMAT; format++)
        execute(db, migrations[format]);
}

static void read_counters(struct spool_db *db)
{
    AUTO_STATEMENT sqlite3_stmt *counters =
        prepare(db, "SELECT stream, next_sequence, untold_drops FROM counters", NO_INTEGERS);
    if (step(db, counters)) {
        db->next = key_of(counters);
        db->unreported_drops = sqlite3_column_int64(counters, 2);
    } else {
        randombytes_buf(&db->next.stream, sizeof db->next.stream);
        db->next = (struct report_key){.stream = db->next.stream >> 1 | 1, .sequence = 1};
    }

    AUTO_STATEMENT sqlite3_stmt *totals =
        prepare(db, "SELECT count(*), total(length(packed)) FROM reports", NO_INTEGERS);
    if (step(db, totals)) {
        db->reports = sqlite3_column_int64(totals, 0);
        db->bytes = sqlite3_column_int64(totals, 1);
    }
}

void spool_db_open(struct spool_db *db, const char *path)
{
    *db = (struct spool_db){0};
    int status = sqlite3_open(path ? path : ":memory:", &db->handle);
    check(db, status);
    execute(db, settings);
    spool_db_begin(db);
    migrate(db);
    read_counters(db);
    spool_db_commit(db);
}

void spool_db_close(struct spool_db *db)
{
    sqlite3_close(db->handle);
    db->handle = NULL;
}

void spool_db_begin(struct spool_db *db)
{
    execute(db, "PRAGMA synchronous = FULL; BEGIN IMMEDIATE");
}

void spool_db_begin_unsynced(struct spool_db *db)
{
    execute(db, "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE");
}

void spool_db_commit(struct spool_db *db)
{
    AUTO_STATEMENT sqlite3_stmt *statement =
        prepare(db, "REPLACE INTO counters (rowid, stream, next_sequence, untold_drops) VALUES (1, ?, ?, ?)",
                INTEGERS((int64_t)db->next.stream, (int64_t)db->next.sequence, db->unreported_drops));
    step(db, statement);
    execute(db, "COMMIT");
}

/* SQLite notices damage to its own structure, but not to a value. */
static int64_t checksum_of(const struct spooled_report *report)
{
    _Static_assert(sizeof report->key == crypto_shorthash_KEYBYTES, "the report's key serves as the hash's");
    int64_t sum;
    crypto_shorthash((unsigned char *)&sum, (const unsigned char *)text_string(&report->packed), report->packed.length,
                     (const unsigned char *)&report->key);
    return sum ^ report->boot;
}

void spool_db_insert(struct spool_db *db, const struct spooled_report *report, bool alarm, int64_t reported_drops)
{
    AUTO_STATEMENT sqlite3_stmt *statement =
        prepare(db,
                "INSERT OR IGNORE INTO reports (stream, sequence, boot, alarm, told_drops, checksum, packed)"
                " VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING id",
                INTEGERS((int64_t)report->key.stream, (int64_t)report->key.sequence, report->boot, alarm,
                         reported_drops, checksum_of(report)));
    sqlite3_bind_blob(statement, 7, report->packed.data, (int)report->packed.length, SQLITE_STATIC);
    while (step(db, statement)) {
        db->reports++;
        db->bytes += (int64_t)report->packed.length;
    }
}

/* Runs a DELETE that returns each row's size and count of reported drops. Returns how many reports that accounts
 * for. */
static int64_t count_deleted(struct spool_db *db, sqlite3_stmt *statement)
{
    int64_t accounted = 0;
    while (step(db, statement)) {
        db->reports--;
        db->bytes -= sqlite3_column_int64(statement, 0);
        accounted += 1 + sqlite3_column_int64(statement, 1);
    }
    return accounted;
}

int64_t spool_db_delete(struct spool_db *db, struct report_key key)
{
    AUTO_STATEMENT sqlite3_stmt *statement =
        prepare(db, "DELETE FROM reports WHERE stream = ? AND sequence = ? RETURNING length(packed), told_drops",
                INTEGERS((int64_t)key.stream, (int64_t)key.sequence));
    return count_deleted(db, statement);
}

void spool_db_trim(struct spool_db *db, int64_t max_bytes)
{
    while (db->bytes > max_bytes) {
        /* The newest stays even in a spool full of alarms: it is the live state, and carries the count of drops. */
        AUTO_STATEMENT sqlite3_stmt *statement =
            prepare(db,
                    "DELETE FROM reports WHERE id = (SELECT id FROM reports WHERE NOT alarm ORDER BY id LIMIT 1)"
                    " AND id < (SELECT max(id) FROM reports) RETURNING length(packed), told_drops",
                    NO_INTEGERS);
        int64_t dropped = count_deleted(db, statement);
        if (dropped == 0)
            return;
        db->unreported_drops += dropped;
    }
}

void spool_db_put_state(struct spool_db *db, const struct spool_state *state)
{
    const char *sql =
        state->json ? "REPLACE INTO states (name, json) VALUES (?, ?)" : "DELETE FROM states WHERE name = ?";
    AUTO_STATEMENT sqlite3_stmt *statement = prepare(db, sql, NO_INTEGERS);
    sqlite3_bind_text(statement, 1, state->name, -1, SQLITE_STATIC);
    if (state->json)
        sqlite3_bind_text(statement, 2, state->json, -1, SQLITE_STATIC);
    step(db, statement);
}

void spool_db_visit_states(struct spool_db *db, void (*visit)(void *context, const struct spool_state *state),
                           void *context)
{
    AUTO_STATEMENT sqlite3_stmt *row = prepare(db, "SELECT name, json FROM states ORDER BY id", NO_INTEGERS);
    while (step(db, row)) {
        struct spool_state state = {(const char *)sqlite3_column_text(row, 0),
                                    (const char *)sqlite3_column_text(row, 1)};
        if (state.name && state.json)
            visit(context, &state);
    }
}

void spool_db_keep_fault(struct spool_db *db, const char *detail)
{
    AUTO_STATEMENT sqlite3_stmt *statement = prepare(db, "INSERT INTO untold_faults VALUES (?)", NO_INTEGERS);
    sqlite3_bind_text(statement, 1, detail, -1, SQLITE_STATIC);
    step(db, statement);
}

void spool_db_take_fault(struct spool_db *db, char detail[EVENT_DETAIL_SIZE])
{
    AUTO_STATEMENT sqlite3_stmt *row = prepare(db, "DELETE FROM untold_faults RETURNING detail", NO_INTEGERS);
    while (step(db, row)) {
        const char *kept = (const char *)sqlite3_column_text(row, 0);
        string_copy(detail, EVENT_DETAIL_SIZE, kept ? kept : "");
    }
}

/* From a row that starts: stream, sequence, boot, packed. */
static void take_report(sqlite3_stmt *row, struct spooled_report *report)
{
    report->key = key_of(row);
    report->boot = (uint32_t)sqlite3_column_int64(row, 2);
    const void *packed = sqlite3_column_blob(row, 3);
    text_clear(&report->packed);
    text_add_bytes(&report->packed, packed, (size_t)sqlite3_column_bytes(row, 3));
}

static void put_state_into(void *db, const struct spool_state *state)
{
    spool_db_put_state(db, state);
}

void spool_db_copy(struct spool_db *to, struct spool_db *from)
{
    AUTO_STATEMENT sqlite3_stmt *row =
        prepare(from, "SELECT stream, sequence, boot, packed, alarm, told_drops FROM reports ORDER BY id", NO_INTEGERS);
    struct spooled_report report = {0};
    while (step(from, row)) {
        take_report(row, &report);
        spool_db_insert(to, &report, sqlite3_column_int(row, 4), sqlite3_column_int64(row, 5));
    }
    text_free(&report.packed);
    spool_db_visit_states(from, put_state_into, to);
    to->unreported_drops += from->unreported_drops;
}

int spool_db_list(struct spool_db *db, enum spool_order order, struct report_key *keys, int max)
{
    static const char *const queries[] = {
        [SPOOL_ALARMS] = "SELECT stream, sequence FROM reports WHERE alarm ORDER BY id LIMIT ?",
        [SPOOL_NEWEST] = "SELECT stream, sequence FROM reports ORDER BY id DESC LIMIT ?",
        [SPOOL_OLDEST] = "SELECT stream, sequence FROM reports ORDER BY id LIMIT ?",
    };
    AUTO_STATEMENT sqlite3_stmt *row = prepare(db, queries[order], INTEGERS(max));
    int count = 0;
    while (step(db, row))
        keys[count++] = key_of(row);
    return count;
}

bool spool_db_read(struct spool_db *db, struct report_key key, struct spooled_report *report, bool *is_damaged)
{
    AUTO_STATEMENT sqlite3_stmt *row =
        prepare(db, "SELECT stream, sequence, boot, packed, checksum FROM reports WHERE stream = ? AND sequence = ?",
                INTEGERS((int64_t)key.stream, (int64_t)key.sequence));
    if (!step(db, row))
        return false;
    take_report(row, report);
    *is_damaged = sqlite3_column_int64(row, 4) != checksum_of(report);
    return true;
}

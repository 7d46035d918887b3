#include "server/imports/imports.h"

#include "common/base/memory.h"
#include "server/db/db_json.h"
#include "server/db/locks.h"

#include <inttypes.h>

struct lock_name {
    char text[32];
};

static struct lock_name lock_of(int64_t id)
{
    struct lock_name name;
    snprintf(name.text, sizeof name.text, "import %" PRId64, id);
    return name;
}

static bool copy_chunks(struct db *db, int64_t id, FILE *log, struct error *err)
{
    AUTO_FREE char *chunk = memory_new(IMPORT_CHUNK_BYTES, 1);
    bool is_rewound = fseek(log, 0, SEEK_SET) == 0;
    size_t size;
    for (size_t start = 0; is_rewound && (size = fread(chunk, 1, IMPORT_CHUNK_BYTES, log)) > 0; start += size) {
        if (!db_run(db, err, "insert into import_chunks values ($1, $2, $3)", DB_BIGINT(id), DB_BIGINT(start),
                    DB_BYTES(chunk, size)))
            return false;
    }
    return (is_rewound && !ferror(log)) || error_set_errno(err, "cannot read the upload's temporary file");
}

bool import_queue(struct db *db, const char *name, json_object *parameters, const char *created_by, FILE *log,
                  int64_t *id, struct error *err)
{
    if (!db_begin(db, err))
        return false;
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into imports (name, options, created_by, bytes) select $1, $2, $3, $4"
                 " where (select count(options) from imports where ended_at is null) < $5 returning id",
                 DB_TEXT(name), DB_TEXT(json_text(parameters)), DB_TEXT(created_by), DB_BIGINT(ftello(log)),
                 DB_INTEGER(IMPORTS_MAX_WAITING));
    *id = rows && db_row_count(rows) > 0 ? db_integer(rows, 0, "id") : 0;
    return db_end(db, rows && (*id == 0 || copy_chunks(db, *id, log, err)), err);
}

bool import_start_own(struct db *db, const char *name, int64_t bytes, int64_t *id, struct error *err)
{
    if (!db_begin(db, err))
        return false;
    AUTO_ROWS db_rows *rows = db_query(db, err,
                                       "insert into imports (name, bytes, state, detail, started_at)"
                                       " values ($1, $2, 'running', 'Starting.', now()) returning id",
                                       DB_TEXT(name), DB_BIGINT(bytes));
    *id = rows ? db_integer(rows, 0, "id") : 0;
    bool is_taken;
    return db_end(db, rows && lock_try(db, lock_of(*id).text, &is_taken, err), err);
}

static bool fail_abandoned(struct db *db, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select id from imports where ended_at is null and options is null");
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        int64_t id = db_integer(rows, row, "id");
        bool is_free;
        if (!lock_try(db, lock_of(id).text, &is_free, err))
            return false;
        if (!is_free)
            continue;
        lock_release(db, lock_of(id).text);
        if (!db_run(db, err,
                    "update imports set state = 'failed', ended_at = now(),"
                    " detail = 'the command was stopped; run it again, and it will store the rest'"
                    " where id = $1 and ended_at is null",
                    DB_BIGINT(id)))
            return false;
    }
    return rows != NULL;
}

db_rows *import_claim(struct db *db, struct error *err)
{
    if (!fail_abandoned(db, err))
        return NULL;
    return db_query(db, err,
                    "update imports set state = 'running', detail = 'Starting.', attempts = attempts + 1,"
                    " started_at = coalesce(started_at, now())"
                    " where id = (select min(id) from imports where ended_at is null and options is not null)"
                    " returning id, name, options, bytes, attempts, stored");
}

db_rows *import_chunk_find(struct db *db, int64_t id, int64_t offset, struct error *err)
{
    return db_query(db, err,
                    "select start, bytes from import_chunks where import_id = $1 and start <= $2"
                    " order by start desc limit 1",
                    DB_BIGINT(id), DB_BIGINT(offset));
}

bool import_save(struct db *db, int64_t id, const char *state, const char *detail, double progress_pct,
                 const struct import_tally *tally, struct error *err)
{
    AUTO_JSON json_object *remarks = import_tally_remarks(tally);
    return db_run(db, err,
                  "with dropped as (delete from import_chunks where import_id = $1 and $2 <> 'running')"
                  " update imports set state = $2, detail = $3, progress_pct = floor($4), rows = $5, stored = $6,"
                  " duplicates = greatest($7 - $6, 0), skipped = $8, remarks = $9,"
                  " ended_at = case when $2 <> 'running' then now() end where id = $1",
                  DB_BIGINT(id), DB_TEXT(state), DB_TEXT(detail), DB_DOUBLE(progress_pct), DB_BIGINT(tally->rows),
                  DB_BIGINT(tally->stored), DB_BIGINT(tally->taken), DB_BIGINT(tally->skipped),
                  DB_TEXT(json_text(remarks)));
}

db_rows *imports_list(struct db *db, int64_t id, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select *, id::text as cursor from imports"
                    " where ($2 is null or id < $2::bigint) and $3 in (0, id) order by id desc limit $1",
                    DB_PAGING(paging), DB_BIGINT(id));
}

json_object *import_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {"id",         "name",       "state",      "detail",     "progress_pct",
                                          "bytes",      "rows",       "stored",     "duplicates", "skipped",
                                          "created_by", "created_at", "started_at", "ended_at",   NULL};
    return db_json(rows, row, columns);
}

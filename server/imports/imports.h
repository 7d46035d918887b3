/* The table of imports, and the uploaded logs that wait in the database until they are stored. */
#pragma once

#include "server/db/db.h"
#include "server/db/paging.h"
#include "server/imports/import_tally.h"

#include <stdio.h>

enum {
    IMPORT_CHUNK_BYTES = 1 << 20,
    IMPORT_NAME_SIZE = 128,
    IMPORTS_MAX_WAITING = 16,
};

/* Sets `*id` to 0 if IMPORTS_MAX_WAITING uploads are unfinished. */
MUST_CHECK bool import_queue(struct db *db, const char *name, json_object *parameters, const char *created_by,
                             FILE *log, int64_t *id, struct error *err);

/* For an import that the caller runs itself. It counts as abandoned once this connection ends. */
MUST_CHECK bool import_start_own(struct db *db, const char *name, int64_t bytes, int64_t *id, struct error *err);

/* Fails those that were abandoned, and starts the oldest unfinished upload, if any: "id", "name", "options", "bytes",
 * "attempts" and "stored". */
db_rows *import_claim(struct db *db, struct error *err);

/* The chunk that holds this byte: "start" and "bytes". */
db_rows *import_chunk_find(struct db *db, int64_t id, int64_t offset, struct error *err);

/* Any state but "running" ends it, and drops its upload. */
MUST_CHECK bool import_save(struct db *db, int64_t id, const char *state, const char *detail, double progress_pct,
                            const struct import_tally *tally, struct error *err);

/* The newest first; with an `id` other than 0, only that. */
db_rows *imports_list(struct db *db, int64_t id, const struct paging *paging, struct error *err);
json_object *import_json(const db_rows *rows, int row);

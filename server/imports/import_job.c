#include "server/imports/import_job.h"

#include "server/imports/importer.h"
#include "server/imports/imports.h"

#include <string.h>

enum {
    MAX_ATTEMPTS = 20
};

struct upload {
    struct importer *importer;
    db_rows *chunk; /* the last that was read */
};

static void upload_free(struct upload *upload)
{
    db_rows_release(&upload->chunk);
}

static ssize_t read_upload(void *context, void *bytes, size_t size, off_t offset, struct error *err)
{
    struct upload *upload = context;
    struct importer *importer = upload->importer;
    if (offset >= importer->bytes)
        return 0;
    if (!upload->chunk || db_integer(upload->chunk, 0, "start") != offset - offset % IMPORT_CHUNK_BYTES) {
        upload_free(upload);
        db_rows *rows = import_chunk_find(importer->db, importer->id, offset, err);
        if (!importer_db_worked(importer, rows != NULL))
            return -1;
        if (db_row_count(rows) == 0) {
            db_rows_release(&rows);
            error_write(err, "the upload is no longer in the database");
            return -1;
        }
        upload->chunk = rows;
    }
    size_t held, skipped = (size_t)offset % IMPORT_CHUNK_BYTES;
    const char *chunk = db_bytes(upload->chunk, 0, "bytes", &held);
    if (size > held - skipped)
        size = held - skipped;
    memcpy(bytes, chunk + skipped, size);
    return (ssize_t)size;
}

bool run_imports(struct server *server, struct db *db, struct error *err)
{
    AUTO_ROWS db_rows *rows = import_claim(db, err);
    if (!rows || db_row_count(rows) == 0)
        return rows != NULL;
    char name[IMPORT_NAME_SIZE];
    STRING_COPY(name, db_text(rows, 0, "name"));
    AUTO_IMPORTER struct importer importer = {
        .id = db_integer(rows, 0, "id"),
        .db = db,
        .logs = (char *const[]){name},
        .log_count = 1,
        .bytes = db_integer(rows, 0, "bytes"),
        .kept_days = server->config.reports_days,
        .tally.stored = db_integer(rows, 0, "stored"),
    };
    if (db_integer(rows, 0, "attempts") > MAX_ATTEMPTS)
        return import_save(db, importer.id, "failed", "it was cut short too often; send it again to store the rest", 0,
                           &importer.tally, err);
    const char *options = db_text(rows, 0, "options");
    AUTO_JSON json_object *parameters = json_parse(options, strlen(options), err);
    if (!parameters || !import_options_parse(&importer.options, parameters, err))
        return import_save(db, importer.id, "failed", err->message, 0, &importer.tally, err);
    SCOPED(upload_free) struct upload upload = {.importer = &importer};
    importer.options.log.source = (struct log_bytes){read_upload, &upload};
    return importer_run(&importer, err) || !importer.is_interrupted;
}

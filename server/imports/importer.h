/* One import, from logs to stored samples, for the command and the job alike. It first reads and sorts every row, so a
 * log that is refused stores nothing. It then stores them as boxes' samples (server/boxes/box_store.h), and may be cut
 * short and run again. */
#pragma once

#include "server/imports/import_options.h"
#include "server/imports/import_tally.h"
#include "server/imports/row_sorter.h"

enum {
    IMPORT_MAX_ROWS = 100000000,
    IMPORT_MAX_NAMES = 100000, /* of vehicles, and again of packs */
};

/* Names, numbered from 0 as they are met. */
struct name_list {
    struct lh_table *numbers;
    char **names;
    uint32_t count;
};

#define AUTO_IMPORTER SCOPED(importer_free)

/* Set the first group of members, and zero the rest. */
struct importer {
    int64_t id;
    struct db *db;
    struct import_options options;
    char *const *logs;
    int log_count;
    int64_t bytes; /* of all the logs, as far as that is known */
    int kept_days;
    struct import_tally tally; /* with what earlier attempts have `stored` */

    struct name_list vehicles; /* each is "vehicle id\ndevice id", as the log has them */
    struct name_list packs;
    struct row_sorter *sorter;
    int64_t sorted_rows, reported_ms;
    bool is_interrupted; /* by the server's stopping or the database's absence, and through no fault of the log */
};

void importer_free(struct importer *importer);

/* Ends the import as done or failed, unless it was interrupted. True if it is done. */
MUST_CHECK bool importer_run(struct importer *importer, struct error *err);

/* Within this folder. */
MUST_CHECK bool importer_read(struct importer *importer, struct error *err);
MUST_CHECK bool importer_store(struct importer *importer, struct error *err);

/* Saves the progress, if that is due. False if the import must stop. */
MUST_CHECK bool importer_report(struct importer *importer, const char *detail, double progress_pct, struct error *err);

/* Passes on whether a statement worked, and notes if it may work later. */
MUST_CHECK bool importer_db_worked(struct importer *importer, bool worked);

#define IMPORT_READING_PCT 40.0 /* of the progress */

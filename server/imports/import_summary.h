/* An import's summary. Its packs are judged as it is asked for, from what estimation has made of the rows by then. */
#pragma once

#include "common/base/json.h"
#include "server/db/db.h"

enum {
    SUMMARY_MAX_PACKS = 100
};

/* From the first row of imports_list: the schema ImportSummary in openapi.yaml. NULL if the database fails. */
json_object *import_summary(struct db *db, const db_rows *import, struct error *err);

/* The registry. A model never changes once it is in, and its id comes from its content (common/wire/model_file.h).
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     refuse_change  0003  raises an error
 *     immutable      0003  the trigger that calls it on any update of a model */
#pragma once

#include "common/wire/model_file.h"
#include "server/db/db.h"
#include "server/db/paging.h"

enum model_origin {
    MODEL_BUILT_IN,
    MODEL_UPLOADED,
    MODEL_TRAINED,
};

enum gate_verdict {
    GATE_NOT_RUN,
    GATE_PASSED,
    GATE_FAILED, /* only an admin's force rolls it out */
};

/* In the enum's order, then NULL. */
extern const char *const model_origin_names[];

/* A candidate against the model that the fleet ran, on the same rides. */
struct model_gate {
    enum gate_verdict verdict; /* the rest means nothing if it was not run */
    float error_pct;
    char incumbent_id[ID_SIZE];
    float incumbent_error_pct;
};

struct model_entry {
    enum model_origin origin;
    char created_by[ID_SIZE];   /* a token's name; may be empty */
    char battery_type[ID_SIZE]; /* that it was made for; may be empty */
    const char *scores;         /* a JSON object with whatever else was measured; NULL takes the file's "quality" */
    struct model_gate gate;

    /* The registry fills these in. */
    char id[ID_SIZE];
    int64_t created_ms;
    enum chemistry chemistry;
    const char *description; /* the file's "origin" */
};

/* Checks the file, and sets `entry->id`. A model that is there already stays as it was, and `*added` is then false.
 * A file that is no sane model is DB_BAD_DATA. It opens no transaction. */
MUST_CHECK bool model_add(struct db *db, const char *file, size_t size, struct model_entry *entry, bool *added,
                          struct error *err);

/* One row, or none. */
db_rows *model_query(struct db *db, const char *id, struct error *err);

/* The newest first. `battery_type` may be empty. */
db_rows *models_list(struct db *db, const char *battery_type, const struct paging *paging, struct error *err);

/* Its pointers last as long as the rows. */
void model_from_row(const db_rows *rows, int row, struct model_entry *entry);

/* The battery types whose current model it is, with spaces between. */
const char *model_current_for(const db_rows *rows, int row);

/* Appends the file, byte for byte as it came. An unknown id is DB_BAD_DATA. */
MUST_CHECK bool model_read_file(struct db *db, const char *id, struct text *file, struct error *err);
MUST_CHECK bool model_read(struct db *db, const char *id, struct cell_model *model, struct error *err);

/* What the type's last completed rollout or rollback left, or else its chemistry's default. An unknown type is
 * DB_BAD_DATA. */
MUST_CHECK bool model_current_id(struct db *db, const char *battery_type, char id[ID_SIZE], struct error *err);

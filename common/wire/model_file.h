/* The model file: versioned JSON, as schema/model.schema.json describes it. And the models that are built in. */
#pragma once

#include "common/base/embedded.h"
#include "common/base/json.h"
#include "common/battery/model.h"

enum {
    MODEL_FORMAT_VERSION = 1,
    MODEL_MAX_BYTES = 256 << 10,
};

/* Checks the size, the version, and that every weight is there, finite and sane. Unknown members are ignored.
 * A model's id is "m-" and 16 hex digits of a hash of its rating and weights, as the file spells them. The very
 * bytes of a built-in model have its id. */
MUST_CHECK bool model_parse(const char *bytes, size_t size, struct cell_model *model, struct error *err);

/* From a file, or by the id of a built-in model. */
MUST_CHECK bool model_load(const char *path_or_id, struct cell_model *model, struct error *err);

/* For people; no program depends on it. Any member may be NULL. */
struct model_notes {
    const char *origin; /* what it was fitted on */
    const char *credit; /* whose measurements those were */
    json_object *quality;
};

/* Appends the file, with the weights rounded. model_parse of it gives the id, and the model that vehicles will run.
 * `notes` may be NULL. */
void model_format(const struct cell_model *model, const struct model_notes *notes, struct text *file);

/* "default-nmc" and so on. */
const char *model_default_id(enum chemistry chemistry);

/* The built-in model, and its file (see common/base/embedded.h). */
void model_default(enum chemistry chemistry, struct cell_model *model);
const struct embedded_file *model_default_file(enum chemistry chemistry);

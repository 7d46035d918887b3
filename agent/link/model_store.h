/* The folder of models that a vehicle has been sent, each in a file named for its id. */
#pragma once

#include "common/base/file.h"
#include "common/wire/model_file.h"

/* Parses a model that is said to be `id`, and checks that it is that and suits the battery type. */
MUST_CHECK bool model_store_parse(const char *file, size_t size, const char *id, const struct battery_type *type,
                                  struct cell_model *model, struct error *err);

MUST_CHECK bool model_store_load(const char *directory, const char *id, const struct battery_type *type,
                                 struct cell_model *model, struct error *err);

/* Once it returns, the file outlives a power cut. */
MUST_CHECK bool model_store_save(const char *directory, const char *id, const char *file, size_t size,
                                 struct error *err);

/* Deletes all but the files of these ids. */
void model_store_prune(const char *directory, char kept[][ID_SIZE], int count);

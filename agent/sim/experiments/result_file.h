/* The CSV files and plots that an experiment leaves under its --out directory. */
#pragma once

#include "common/base/file.h"

/* Makes the directory if need be. */
MUST_CHECK bool result_file_save(const char *directory, const char *name, const struct text *content,
                                 struct error *err);

/* The folder into which an experiment writes its tables and plots. */
#pragma once

#include "common/base/file.h"

/* Makes the folder if need be, writes the file, and empties `content` for the next. */
MUST_CHECK bool results_save(const char *directory, const char *name, struct text *content, struct error *err);

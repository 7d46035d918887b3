/* The page that `fit --report` writes. */
#pragma once

#include "server/training/fit_quality.h"

MUST_CHECK bool fit_report_save(const char *path, const struct dataset *data, const struct cell_model *model,
                                const struct fit_quality *quality, struct error *err);

/* The table of the features' periodic jobs. */
#pragma once

#include "server/runtime/job_runner.h"

/* Ends with an empty row. */
extern const struct job job_table[];

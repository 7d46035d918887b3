/* Checks on a battery type that comes from a file or a request. Their sentences stay out of the pure code. */
#pragma once

#include "common/battery/battery_type.h"

/* NULL if the values agree with each other; otherwise a sentence that starts with the field at fault. */
const char *cell_rating_problem(const struct cell_rating *cell);
const char *battery_type_problem(const struct battery_type *type);

/* One Gauss-Newton step of the voltage model's tables. Each stretch's own unknowns are eliminated as soon as its rows
 * are in, so that memory does not grow with the stretches either. */
#pragma once

#include "server/training/stretch_fit.h"

/* The first step holds the shifts and all but each stretch's start, as their slopes mean little until the tables are
 * about right. `response` is the one that `setting` points to. False if the equations cannot be solved. */
MUST_CHECK bool ecm_step(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
                         const struct typical_cell *typical, bool first, struct ecm *ecm);

/* The figures of the voltage model that are measured on its fit, rather than fitted. In both calls `response` is the
 * one that `setting` points to. */
#pragma once

#include "server/training/stretch_fit.h"

/* The table of errors, and each stretch's misfit. */
void ecm_measure_errors(struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
                        const struct ecm *typical, struct ecm *ecm);

/* The end of the standard test, the resistance, and how wear bends the curve. */
void ecm_summarise(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting, struct ecm *ecm);

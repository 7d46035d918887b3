/* What must hold of any report that the server has taken, in either form. */
#pragma once

#include "common/wire/report.h"

#define ARRIVAL_MS INT64_C(1800000000000)

/* Packs it and unpacks it again into `copy`. */
void report_repack(const struct report *report, struct report *copy);

/* Does all that the server does with a report short of SQL: dates it, tallies it, judges it and shows it. */
void report_use(const struct report *report);

/* The page that `replay --report` writes. Its memory does not grow with the log. */
#pragma once

#include "common/logs/log_reader.h"
#include "common/monitor/gauge.h"

struct replay_report;

/* Release it with free. */
struct replay_report *replay_report_new(void);

/* After the gauge has taken the row. */
void replay_report_add(struct replay_report *report, const struct log_row *row, const struct gauge *gauge);

MUST_CHECK bool replay_report_save(const struct replay_report *report, const char *path, const char *log_path,
                                   const struct gauge *gauge, struct error *err);

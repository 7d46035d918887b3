/* A recorded log, played as though the vehicle had just ridden it. */
#pragma once

#include "agent/devices/playback.h"
#include "common/logs/log_reader.h"

/* Reads the log through first, so that a bad one is refused before anything is sent. If `mark` belongs to this log,
 * playback resumes there; otherwise the log is timestamped to end now, and `mark` records that. */
struct source *log_source_open(const char *path, const struct log_options *options, const struct battery_type *type,
                               float speed, struct playback_mark *mark, struct error *err);

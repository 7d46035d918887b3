/* What follows a batch's commit: acknowledgements, counters and the log. */
#pragma once

#include "common/wire/mqtt.h"
#include "server/ingest/batch.h"
#include "server/runtime/metrics.h"

void batch_acknowledge(const struct batch *batch, struct mqtt *mqtt);

/* Counts a dropped message under one of the METRIC_REJECTED, and logs it at a bounded rate. Safe from any thread. */
void note_rejection(enum metric metric, const char *sender, const char *reason);

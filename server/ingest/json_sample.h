/* One sample as JSON, from anyone's box. schema/sample.schema.json describes it. */
#pragma once

#include "common/wire/report.h"

enum {
    JSON_SAMPLE_MAX_BYTES = 16 << 10
};

/* Makes a report of one sample, which is timed at `arrival_ms` unless it has a time. Members that it does not know are
 * ignored, but at least one must be a measurement. The error starts with the field at fault, if there is one. */
MUST_CHECK bool json_sample_parse(const char *bytes, size_t size, int64_t arrival_ms, struct report *report,
                                  struct error *err);

/* Members that several resources share. What is not known is null. */
#pragma once

#include "common/base/json.h"
#include "common/wire/report.h"

/* Takes NO_TIME. */
void set_time(json_object *object, const char *key, int64_t utc_ms);

/* Takes an empty string. */
void set_text(json_object *object, const char *key, const char *text);

void set_position(json_object *object, double lat, double lon);

/* Goes wherever a health does. */
void set_soh_status(json_object *object, float soh_pct, float sigma_pct);

/* The quantities of a sample, and an array for each of a bank's. */
void set_sample(json_object *object, const struct sample *sample, int bank_count);

/* The same of a report's last sample, and its figures. Leaves out the quantities that lack any of `uses`. */
void set_latest(json_object *object, const struct report *report, unsigned uses);

/* Members that several resources share. What is not known is null. */
#pragma once

#include "common/base/json.h"
#include "common/wire/report.h"

/* Takes NO_TIME. */
void set_time(json_object *object, const char *key, int64_t utc_ms);

/* Takes an empty string. */
void set_text(json_object *object, const char *key, const char *text);

void set_position(json_object *object, double lat, double lon);

/* One member for each row of a table in report.h. */
void set_quantities(json_object *object, const struct quantity *quantities, const void *owner);

/* The quantities of a sample, and an array for each of a bank's. */
void set_sample(json_object *object, const struct sample *sample, int bank_count);

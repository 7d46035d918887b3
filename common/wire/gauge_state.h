/* What a gauge has learned of a pack, as versioned JSON. It belongs to the pack, and may follow it to another vehicle.
 */
#pragma once

#include "common/base/json.h"
#include "common/monitor/gauge.h"

enum {
    GAUGE_STATE_VERSION = 1,
    GAUGE_STATE_MAX_BYTES = 64 << 10, /* of its json_text */
};

/* The caller releases the result. */
json_object *gauge_state_save(const struct gauge *gauge);

/* Into a gauge fresh from gauge_init; then call gauge_skip for the time since the save. Unknown fields are ignored and
 * missing ones keep their defaults. Under another method, health and the charge shown carry over. On failure the gauge
 * is as it was. */
MUST_CHECK bool gauge_state_restore(struct gauge *gauge, const json_object *saved, struct error *err);

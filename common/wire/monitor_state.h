/* A monitor's state as versioned JSON, in two parts. The pack's follows the pack to other vehicles: it is the gauge's
 * state (gauge_state.h) with the banks' drift and its mileage. The vehicle's has what it has learned of its
 * consumption, and the pack aboard with that pack's active conditions, such as a latch.
 *
 * Restore into a monitor fresh from monitor_init. Unknown members are ignored, and missing ones keep their defaults. */
#pragma once

#include "common/base/json.h"
#include "common/monitor/monitor.h"

enum {
    MONITOR_STATE_VERSION = 1
};

enum monitor_save {
    /* What outlasts a power cut. The sensors, which may have been changed meanwhile, are then met anew. */
    SAVE_FOR_RESTART,
    /* Everything: the restored monitor gives the very same outputs as the saved one would have. */
    SAVE_CHECKPOINT,
};

/* The caller releases the results. Conditions with a bit in `omitted` are saved as not active. */
json_object *monitor_save_pack(const struct monitor *monitor);
json_object *monitor_save_vehicle(const struct monitor *monitor, enum monitor_save extent, uint64_t omitted);

/* Restore the vehicle's part first: it names the pack. `away_s` went by unobserved since the save, as for gauge_skip;
 * it is 0 for a checkpoint. On failure the monitor is as it was, but for the pack's id and any conditions, which are
 * safer kept. */
MUST_CHECK bool monitor_restore_vehicle(struct monitor *monitor, const json_object *saved, struct error *err);
MUST_CHECK bool monitor_restore_pack(struct monitor *monitor, const json_object *saved, float away_s,
                                     struct error *err);

/* Takes over what another monitor learned of the pack aboard, after a step that gauged it at rest. The pack may have
 * been anywhere since the save, so its charge is found afresh from the voltage, with no jump in the charge shown. */
MUST_CHECK bool monitor_adopt_pack(struct monitor *monitor, const json_object *saved, struct error *err);

/* One box's monitor, with all else that runs on from sample to sample. The same samples in the same order always give
 * the same results. No I/O. */
#pragma once

#include "common/base/json.h"
#include "common/monitor/monitor.h"
#include "server/boxes/box_latest.h"

struct tracker {
    char vehicle_id[ID_SIZE];
    struct monitor monitor;
    struct box_sample known;
    int64_t position; /* the last sample's; 0 before the first */
    int64_t fixed_ms; /* when it last had a position on the map */

    /* Of the pack aboard. Times are 0 for never. */
    int64_t met_ms, stepped_ms, temps_ms, used_ms;
    int64_t counted_ms; /* for how long this box has shown its current */
    int64_t watched_ms; /* the same, by every box and agent whose knowledge this monitor has */
};

/* Samples' order, as a number that rises: a thousand for each millisecond, for those that share one. */
int64_t tracker_next_position(const struct tracker *tracker, const struct box_sample *sample);

void tracker_init(struct tracker *tracker, const char *vehicle_id, const struct battery_type *type,
                  const struct cell_model *model);

/* The pack that this next sample is of. */
void tracker_pack_for(const struct tracker *tracker, const struct box_sample *sample, char pack_id[ID_SIZE]);

/* Takes the next sample. If that is of another pack, `memory` is what is known of it, from tracker_pack_memory or an
 * agent, or else NULL. `events` gets what began and ended, and may be NULL. */
void tracker_step(struct tracker *tracker, const struct box_sample *sample, const json_object *memory,
                  struct event_list *events);

/* Puts the server's estimates into the report's last sample, and returns which those are (enum estimated). A figure
 * that the box gives stands until the monitor has counted the current for ten minutes. */
unsigned tracker_estimate(const struct tracker *tracker, struct report *report);

/* A bit for each of the monitor's conditions that is active. */
uint64_t tracker_conditions(const struct tracker *tracker);

/* What has been learned of the pack aboard, as common/wire/pack_memory.h has it, with the time of the last step. */
json_object *tracker_pack_memory(const struct tracker *tracker);

/* A checkpoint is this and `known`. Restore into a tracker fresh from tracker_init; on failure it is of no use. */
json_object *tracker_save(const struct tracker *tracker);
MUST_CHECK bool tracker_restore(struct tracker *tracker, const json_object *saved, struct error *err);

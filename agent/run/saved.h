/* What the agent remembers across a power cut, as versioned JSON documents in the spool: what it has learned of each
 * recent pack, what it knows of the vehicle, and how far a log has been played. They are all read at the start, so that
 * a pack swap never waits on the disk. */
#pragma once

#include "agent/devices/playback.h"
#include "agent/link/spool.h"
#include "common/wire/pack_memory.h"

enum {
    SAVED_FORMAT = 1,
    SAVED_MAX_PACKS = 8,
};

/* A time by both clocks. */
struct moment {
    int64_t utc_ms;
    int64_t monotonic_ms;
};

/* Starts zeroed. */
struct saved {
    json_object *documents; /* by name, the least recently changed first */
    json_object *changes;   /* since saved_take_changes */
    json_object *taken;
};

/* A document that cannot be read is left out, with a warning. */
void saved_load(struct saved *saved, struct spool *spool);
void saved_free(struct saved *saved);

/* Borrowed; NULL if there is none. */
const json_object *saved_get(const struct saved *saved, const char *name);

/* Takes over `document` and marks its format. NULL removes it. */
void saved_put(struct saved *saved, const char *name, json_object *document);

/* Fills `states`, whose text lasts until the next call. Returns how many. */
int saved_take_changes(struct saved *saved, struct spool_state *states, int max);

/* Of the pack aboard. Recalling tells the gauge how long it was away. */
void saved_put_pack(struct saved *saved, const struct monitor *monitor, double watched_s, struct moment now);
void saved_recall_pack(const struct saved *saved, struct monitor *monitor, struct moment now);

/* Its gauge is borrowed, and NULL if nothing is saved. */
struct pack_memory saved_pack_memory(const struct saved *saved, const char *pack_id);

/* The pack that is aboard, the active conditions, such as a latch, and the vehicle's consumption. Conditions
 * with a bit in `withheld` are left out, or their end would be reported without their start. */
void saved_put_vehicle(struct saved *saved, const struct control *control, uint64_t withheld);
void saved_recall_vehicle(const struct saved *saved, struct control *control);

/* What is wrong with the devices, so that a fault that is mended while the agent is off still gets its end. */
void saved_put_conditions(struct saved *saved, const struct conditions *conditions);
void saved_recall_conditions(const struct saved *saved, struct conditions *conditions);

/* A mark with no identity is removed. */
void saved_put_mark(struct saved *saved, const struct playback_mark *mark);
void saved_recall_mark(const struct saved *saved, struct playback_mark *mark);

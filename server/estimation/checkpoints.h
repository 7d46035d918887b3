/* A box's tracker as it stood before one of its reports, and the way from there to any later sample. */
#pragma once

#include "server/estimation/tracker.h"

/* What a checkpoint says of the sample that follows it. */
struct checkpoint_head {
    const struct box_sample *next;
    const char *pack_id;
    bool is_arrival;     /* of that pack */
    json_object *memory; /* what was known of it then; may be NULL */
    uint64_t active;     /* the vehicle's conditions before it */
};

void checkpoints_add(struct db_table *table, const struct tracker *tracker, const struct checkpoint_head *head);
MUST_CHECK bool checkpoints_save(struct db *db, struct db_table *table, struct error *err);

/* Restores a row of box_checkpoints. One that does not fit the battery type as it now is gives a fresh tracker.
 * `*memory`, which the caller releases, is for the step that follows. */
MUST_CHECK bool checkpoint_restore(struct db *db, const db_rows *rows, int row, const struct battery_type *type,
                                   struct tracker *tracker, json_object **memory, struct error *err);

/* Steps through the samples of a row of reports that lie after the tracker's last, and before `until_ms`. */
MUST_CHECK bool tracker_replay(struct tracker *tracker, const db_rows *reports, int row, int64_t until_ms,
                               const json_object *memory, struct error *err);

/* The best that any box had learned of the pack by then, or any agent has. The caller releases `*memory`, which is NULL
 * if nobody knows the pack. */
MUST_CHECK bool pack_recall(struct db *db, const char *pack_id, const struct battery_type *type, int64_t time_ms,
                            json_object **memory, struct error *err);

/* Leaves what a box has learned of its pack for agents to find, unless they know more. */
MUST_CHECK bool pack_remember(struct db *db, const struct tracker *tracker, struct error *err);

/* A box's "latest", in its vehicle's row. One message seldom holds everything, so each value is the last that the box
 * gave. Ingest moves the readings on, and server/estimation puts in its estimates. */
#pragma once

#include "server/db/db_table.h"
#include "server/ingest/box_sample.h"
#include "server/ingest/reports.h"

/* What is the server's own estimate, and so is not replaced by the box's figure. The numbers are stored. */
enum estimated {
    ESTIMATED_CHARGE = 1 << 0,
    ESTIMATED_HEALTH = 1 << 1,
    ESTIMATED_RANGE = 1 << 2,
    ESTIMATED_SITUATION = 1 << 3,
};

/* Brings `known`, all that the box has said, up to a later sample. What it said of another pack is forgotten, and that
 * is what true means. A pack that the box has named stays until it names another, or its vehicle is assigned another.
 */
bool box_known_advance(struct box_sample *known, const struct box_sample *sample, const char *vehicle_id);

const char *box_pack_id(const struct box_sample *known, const char *vehicle_id);

/* Copies those estimates, and the model's id with them, to the last sample of `to`. */
void estimates_copy(const struct report *from, unsigned estimated, struct report *to);

/* A row of vehicles. */
struct box_row {
    char id[ID_SIZE], battery_type[ID_SIZE], assigned_pack_id[ID_SIZE];
    bool revoked, runs_agent;
    uint64_t active;   /* server/alerts/conditions.h */
    int64_t newest_ms; /* of all its samples, or NO_TIME */
    int64_t time_ms;   /* of the latest, or NO_TIME */
    int64_t last_seen_ms, position_ms;
    int max_banks;
    bool ride_ended;
    struct box_sample known;
    unsigned estimated;
    struct report *shown; /* the caller's room: the latest report, of which the estimates count */
};

/* `ids` has that one column. Locks the rows until the transaction ends, and gives them by id. */
db_rows *box_rows_lock(struct db *db, struct db_table *ids, struct error *err);
void box_row_read(const db_rows *rows, int row, struct box_row *box, struct report *room);

/* The end of a ride gives it a new id in the public feed. */
void box_row_set_conditions(struct box_row *box, uint64_t active);

/* Gathers rows for box_rows_save. The one kind has a new latest, and the other has only been heard from. */
struct box_rows {
    struct db_table latest, heard, ended_rides;
};

#define AUTO_BOX_ROWS SCOPED(box_rows_free)
void box_rows_free(struct box_rows *rows);
MUST_CHECK bool box_rows_add_latest(struct box_rows *rows, const struct box_row *box, struct error *err);
void box_rows_add_heard(struct box_rows *rows, const struct box_row *box);
MUST_CHECK bool box_rows_save(struct db *db, struct box_rows *rows, struct error *err);

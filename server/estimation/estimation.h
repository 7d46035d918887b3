/* The monitor on the server, for boxes. A job takes each box's waiting samples (server/boxes/box_inbox.h) in time
 * order, and makes of them what an agent would have sent: reports with estimates, events, and what follows from those.
 *
 * A sample that is older than its box's mark rewinds that box to a checkpoint: the reports since then go back to the
 * inbox, and all that was derived from them is undone. Alerts are not: once the box has caught up, they are made to
 * agree with its transitions. So the order of arrival changes nothing in the end, and nothing is announced twice.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     rewind_box         0012  goes back to a checkpoint
 *     box_episodes       0012  the alerts that a box's transitions amount to
 *     settle_box_alerts  0012  makes the table of alerts agree with those
 *     box_models         0012  a view: the model that each box should run */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

MUST_CHECK bool estimate_boxes(struct server *server, struct db *db, struct error *err);

/* Drops the checkpoints and transitions whose reports retention has dropped. */
MUST_CHECK bool expire_checkpoints(struct server *server, struct db *db, struct error *err);

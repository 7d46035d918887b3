/* Moves rollouts from stage to stage on what their vehicles report, and rolls back those that go wrong. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

/* The job: starts what `rollouts.automatic` allows, judges each running rollout, and delivers releases. */
MUST_CHECK bool run_rollouts(struct server *server, struct db *db, struct error *err);

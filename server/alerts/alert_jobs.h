/* The part of alerting that time drives, rather than reports. Each is a job of jobs.c. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

/* Ends the waits for opening and closing. */
MUST_CHECK bool run_alert_timers(struct server *server, struct db *db, struct error *err);

/* Looks for silent vehicles, worn packs and certificates that expire. */
MUST_CHECK bool watch_fleet(struct server *server, struct db *db, struct error *err);

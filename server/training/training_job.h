/* The server's part in training: it keeps the schedule, and starts `ampherd-server train` when there is work. In a
 * process of its own a training can be ended at any moment, and gives all its memory back. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

/* A job for jobs.c. It never waits for the trainer, which is killed when the calling thread ends. */
MUST_CHECK bool run_trainings(struct server *server, struct db *db, struct error *err);

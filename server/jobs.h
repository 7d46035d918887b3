/* Periodic work. Each job has its own thread and database connection, so a long one delays no other, and runs under a
 * lock of its name, so that of several servers only one runs it at a time. All run it in turn, though: a job finds
 * what is due in the database, and must bear being cut short. */
#pragma once

#include "server/server.h"

struct jobs;

/* Each job runs at once, and then after every period. */
struct jobs *jobs_start(struct server *server);

/* Cancels the statement of any job that is running, and waits for it. */
void jobs_stop(struct jobs *jobs);

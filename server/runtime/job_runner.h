/* Periodic work. Each job has its own thread and database connection, so a long one delays no other, and runs under a
 * lock of its name, so that of several servers only one runs it at a time. All run it in turn, though: a job finds
 * what is due in the database, and must bear being cut short. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

struct job {
    const char *name;
    bool (*run)(struct server *server, struct db *db, struct error *err);
    int period_s;
    bool reads_fleet; /* all of it, so in a very large one it rests for longer */
};

struct jobs;

/* Each job runs at once, and then after every period. The table ends with an empty row. */
struct jobs *jobs_start(struct server *server, const struct job *table);

/* For a job whose one run may take minutes. False on any thread but a job's. */
bool job_must_stop(void);

/* Cancels the statement of any job that is running, and waits for it. */
void jobs_stop(struct jobs *jobs);

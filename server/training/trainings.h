/* The table of trainings, which is also their queue. */
#pragma once

#include "server/db/sweep.h"
#include "server/models/models.h"
#include "server/runtime/config.h"

/* Whoever runs a training holds this lock, so one that is "running" while the lock is free was cut short. */
#define TRAINER_LOCK "trainer"

struct training {
    int64_t id;
    char battery_type[ID_SIZE];
    char created_by[ID_SIZE];
    int attempts; /* this one included */
};

/* Gives the id of the one that waits already, if the type has one, and 0 if there is no such type. */
MUST_CHECK bool training_queue(struct db *db, const char *battery_type, const char *created_by, int64_t *id,
                               struct error *err);

/* Queues one for each type whose time has come, and of which a vehicle in the slice has been heard from since its last.
 */
MUST_CHECK bool trainings_queue_due(struct db *db, const struct training_schedule *schedule, const struct sweep *sweep,
                                    struct error *err);

MUST_CHECK bool trainings_are_unfinished(struct db *db, bool *any, struct error *err);

/* Starts the oldest that is unfinished; its id is 0 if there is none. Hold TRAINER_LOCK. */
MUST_CHECK bool training_claim(struct db *db, struct training *training, struct error *err);

/* Each `detail` is a sentence for the operator. */
MUST_CHECK bool training_note(struct db *db, int64_t id, const char *detail, struct error *err);
MUST_CHECK bool training_fail(struct db *db, int64_t id, const char *detail, struct error *err);
MUST_CHECK bool training_finish(struct db *db, int64_t id, const struct model_entry *model, const char *detail,
                                struct error *err);

/* The newest first. An `id` of 0 or an empty `battery_type` takes all. */
db_rows *trainings_list(struct db *db, int64_t id, const char *battery_type, const struct paging *paging,
                        struct error *err);

/* As the API shows it. With no `rows`, every member is null. */
json_object *training_json(const db_rows *rows, int row);

/* One SQLite database of the spool, on disk or in memory: all of the agent's SQL. */
#pragma once

#include "agent/link/spool.h"

enum {
    SPOOL_FORMAT = 1
};

enum spool_status {
    SPOOL_OK,
    SPOOL_UNUSABLE, /* full, read-only, or from a later release */
    SPOOL_CORRUPT,
    SPOOL_IN_USE,
};

/* After the first failure `status` and `err` say what it was and every call does nothing, so check once at the end. */
struct spool_db {
    struct sqlite3 *handle;
    enum spool_status status;
    struct error err;

    struct report_key next;
    int64_t unreported_drops; /* dropped reports that no stored report counts yet */
    int64_t reports, bytes;
};

/* A NULL path opens one in memory. Close it whether or not this works. */
void spool_db_open(struct spool_db *db, const char *path);
void spool_db_close(struct spool_db *db);

/* Every change goes between a begin and a commit. A power cut may undo an unsynced one, whole. */
void spool_db_begin(struct spool_db *db);
void spool_db_begin_unsynced(struct spool_db *db);
void spool_db_commit(struct spool_db *db);

/* `reported_drops` is how many dropped reports this one counts, in case it is dropped too. */
void spool_db_insert(struct spool_db *db, const struct spooled_report *report, bool alarm, int64_t reported_drops);
void spool_db_trim(struct spool_db *db, int64_t max_bytes);
void spool_db_put_state(struct spool_db *db, const struct spool_state *state);
void spool_db_copy(struct spool_db *to, struct spool_db *from);

/* Returns how many reports are unaccounted for if this one was not delivered: itself, and the drops that it counts. */
int64_t spool_db_delete(struct spool_db *db, struct report_key key);

/* Keeps a fault that has not been reported yet across a restart. If none was kept, `detail` is left alone. */
void spool_db_keep_fault(struct spool_db *db, const char *detail);
void spool_db_take_fault(struct spool_db *db, char detail[EVENT_DETAIL_SIZE]);

int spool_db_list(struct spool_db *db, enum spool_order order, struct report_key *keys, int max);
bool spool_db_read(struct spool_db *db, struct report_key key, struct spooled_report *report, bool *is_damaged);
void spool_db_visit_states(struct spool_db *db, void (*visit)(void *context, const struct spool_state *state),
                           void *context);

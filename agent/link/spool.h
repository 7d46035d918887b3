/* The vehicle's durable store, in SQLite: reports until the server acknowledges them, and named state.
 *
 * A disk that fails does not stop it. It carries on in memory under a new stream, says so in the next report, and
 * moves everything back once the disk takes writes again. A corrupt file is set aside. One thread at a time. */
#pragma once

#include "common/wire/report.h"

#define SPOOL_FILE "spool.db"

struct spool;

struct report_key {
    uint64_t stream;
    uint64_t sequence;
};

struct spooled_report {
    struct report_key key;
    uint32_t boot;
    struct text packed;
};

/* A JSON document with a format version of its own. */
struct spool_state {
    const char *name;
    const char *json; /* NULL removes it */
};

struct spool_summary {
    int64_t reports;
    int64_t bytes;
    bool on_disk;
};

/* Fails only if another agent has the directory. */
struct spool *spool_open(const char *directory, int64_t max_bytes, struct error *err);
void spool_close(struct spool *spool);

/* Numbers the reports, adds the spool's own events to them, and stores them and the states in one transaction. Beyond
 * its size, the spool drops its oldest routine reports. */
void spool_store(struct spool *spool, struct report *const *reports, int report_count, const struct spool_state *states,
                 int state_count);

/* Counts reports that were lost before they reached the spool. A later report carries the count. */
void spool_count_dropped(struct spool *spool, int count);

/* Deletes reports that the server has stored or permanently refused. */
void spool_remove(struct spool *spool, const struct report_key *keys, int count);

enum spool_order {
    SPOOL_ALARMS, /* oldest first, and no routine reports */
    SPOOL_NEWEST,
    SPOOL_OLDEST,
};

/* Lists up to `max` reports. Returns how many. */
int spool_list(struct spool *spool, enum spool_order order, struct report_key *keys, int max);

/* Replaces `report->packed`. False if the report is gone, or was damaged and is dropped now. */
bool spool_read(struct spool *spool, struct report_key key, struct spooled_report *report);

/* Calls `visit` for every state, the least recently written first. */
void spool_visit_states(struct spool *spool, void (*visit)(void *context, const struct spool_state *state),
                        void *context);

struct spool_summary spool_summarise(const struct spool *spool);

/* One pass of a box's tracker over its next samples, and the rows that come of it. */
#pragma once

#include "server/alerts/conditions.h"
#include "server/estimation/tracker.h"
#include "server/ingest/sample_run.h"
#include "server/packs/pack_life.h"

/* What the passes of one transaction write. */
struct results {
    struct report_rows reports;
    struct db_table checkpoints, events, transitions, tallies, bank_samples, sightings;
    struct db_table stays; /* from when each box has new samples of each pack */
};

void results_init(struct results *results);
void results_free(struct results *results);

/* A row of the table `boxes`. */
struct box_progress {
    int64_t until_ms; /* NO_TIME before the first sample */
    int64_t generation;
    int64_t checkpoint; /* its position */
    int64_t checkpoint_ms;
    int since_checkpoint; /* samples */
    int64_t report_ms;    /* when its last report starts */
    int64_t unchanged_before_ms, unsettled_ms;
    uint64_t active;
};

/* Set the first group of members, and zero the rest. */
struct pass {
    struct db *db;
    struct error *err;
    struct results *results;
    const struct settings *settings;
    const struct cell_model *model; /* that it should run */
    struct tracker *tracker;
    struct box_progress *progress;

    char stay_pack_id[ID_SIZE];

    /* The last report, which further samples may join. */
    struct received_report open;
    struct sample_list sent;
    int stored_count; /* of its samples, by an earlier pass */
    struct pack_tally stored_tally;
    bool is_tallied;
};

/* Takes up the box's last report, from a row of reports. */
MUST_CHECK bool pass_resume(struct pass *pass, const db_rows *reports, int row);

/* The samples are in order, and later than any before. */
MUST_CHECK bool pass_run(struct pass *pass, const struct box_sample *samples, int count);

/* What a report adds to its pack's record. */
struct usage_interval box_report_interval(const struct report *report);

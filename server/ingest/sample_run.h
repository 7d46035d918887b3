/* The stored form of boxes' samples: a run of one vehicle's, in order, each as its difference from the one before.
 *
 * A byte holds the format, 1. Then each sample is a list of zigzag varints: flags; the steps of its time and of its
 * arrival; its wrong time, the mask of the values that it has, and its three ids, each only if flagged; and the step of
 * each value that it has. sample_run.c has the values' order and units. */
#pragma once

#include "common/base/clock.h"
#include "server/ingest/box_sample.h"

enum {
    SAMPLE_RUN_MAX = 256
};

/* A run lies within one hour of UTC, so that a search for a time knows where to start. */
static inline int64_t hour_start_ms(int64_t time_ms)
{
    return time_ms / MS_PER_HOUR * MS_PER_HOUR;
}

/* Starts zeroed. */
struct sample_list {
    struct box_sample *items;
    int count, capacity;
};

#define AUTO_SAMPLES SCOPED(sample_list_free)
void sample_list_free(struct sample_list *list);
void sample_list_add(struct sample_list *list, const struct box_sample *sample);
void sample_list_sort(struct sample_list *list);

/* By time, and then by what was sent, as it is stored. Samples that compare equal are the same one. */
int box_sample_compare(const struct box_sample *a, const struct box_sample *b);

/* The same without the time. */
int box_sample_compare_values(const struct box_sample *a, const struct box_sample *b);

/* How many of these, which are in order, go into the next run. */
int sample_run_length(const struct box_sample *samples, int count);

/* Appends a run. The samples must have been screened. */
void sample_run_encode(const struct box_sample *samples, int count, struct text *run);

/* Appends its samples to the list. */
MUST_CHECK bool sample_run_decode(const void *bytes, size_t size, struct sample_list *list, struct error *err);

/* The same for a row's column "as_sent". */
MUST_CHECK bool sample_run_from_row(const db_rows *rows, int row, struct sample_list *list, struct error *err);

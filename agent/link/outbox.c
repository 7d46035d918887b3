#include "agent/link/outbox.h"

#include "common/base/memory.h"

#include <stdlib.h>
#include <string.h>

static void drop_one(struct outbox_batch *batch)
{
    int at = 0;
    while (at < batch->report_count && report_has_alarm(batch->reports[at]))
        at++;
    at = at < batch->report_count ? at : 0;
    free(batch->reports[at]);
    batch->report_count--;
    for (; at < batch->report_count; at++)
        batch->reports[at] = batch->reports[at + 1];
    batch->dropped_reports++;
}

void outbox_add_report(struct outbox_batch *batch, const struct report *report)
{
    if (batch->report_count == OUTBOX_MAX_REPORTS)
        drop_one(batch);
    struct report *copy = memory_new(1, sizeof *copy);
    *copy = *report;
    batch->reports[batch->report_count++] = copy;
}

void outbox_add_state(struct outbox_batch *batch, const struct spool_state *state)
{
    int at = 0;
    while (at < batch->state_count && strcmp(batch->states[at].name, state->name) != 0)
        at++;
    if (at == OUTBOX_MAX_STATES)
        return; /* dozens of pack swaps while the disk hangs: that pack will be learned again */
    if (at == batch->state_count)
        batch->states[batch->state_count++] = (struct spool_state){memory_copy_string(state->name), NULL};
    free((char *)batch->states[at].json);
    batch->states[at].json = state->json ? memory_copy_string(state->json) : NULL;
}

void outbox_release(struct outbox_batch *batch)
{
    for (int i = 0; i < batch->report_count; i++)
        free(batch->reports[i]);
    for (int i = 0; i < batch->state_count; i++) {
        free((char *)batch->states[i].name);
        free((char *)batch->states[i].json);
    }
    *batch = (struct outbox_batch){0};
}

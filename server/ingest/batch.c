/* Filling a batch. transaction.c stores it. */
#include "server/ingest/batch.h"

#include "common/base/memory.h"

#include <stdlib.h>
#include <string.h>

struct batch *batch_new(const struct ingest_hook *hooks, int kept_days)
{
    struct batch *batch = memory_new(1, sizeof *batch);
    batch->hooks = hooks;
    batch->kept_days = kept_days;
    return batch;
}

void batch_free(struct batch *batch)
{
    free(batch);
}

bool entry_reaches_run(const struct entry *entry)
{
    const struct vehicle_state *vehicle = entry->vehicle;
    const struct report *report = &entry->received.report;
    return vehicle->unbroken_from != 0 && report->stream == vehicle->stream &&
           report->sequence >= vehicle->unbroken_from;
}

static bool decode_report(const struct message *message, struct entry *entry)
{
    struct report *report = &entry->received.report;
    entry->received.packed = message->payload;
    entry->received.packed_size = message->size;
    if (!report_unpack(message->payload, message->size, report, &entry->reason))
        return false;
    if (report->stream == 0 || report->sequence == 0)
        return error_set(&entry->reason, "the report has no stream or no sequence");
    return report->origin == ORIGIN_AGENT || error_set(&entry->reason, "origin: a vehicle's report must leave it out");
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = *(struct entry *const *)left, *b = *(struct entry *const *)right;
    int by_vehicle = strcmp(a->received.vehicle_id, b->received.vehicle_id);
    if (by_vehicle != 0)
        return by_vehicle;
    if (a->received.report.stream != b->received.report.stream)
        return a->received.report.stream < b->received.report.stream ? -1 : 1;
    if (a->received.report.sequence != b->received.report.sequence)
        return a->received.report.sequence < b->received.report.sequence ? -1 : 1;
    return (a > b) - (a < b);
}

static void gather_vehicles(struct batch *batch)
{
    struct vehicle_state *vehicle = NULL;
    batch->vehicle_count = 0;
    for (int i = 0; i < batch->count; i++) {
        struct entry *entry = batch->entries[i];
        if (entry->outcome != OUTCOME_NEW)
            continue;
        if (!vehicle || strcmp(vehicle->id, entry->received.vehicle_id) != 0) {
            vehicle = &batch->vehicles[batch->vehicle_count++];
            *vehicle = (struct vehicle_state){0};
            STRING_COPY(vehicle->id, entry->received.vehicle_id);
        }
        entry->vehicle = vehicle;
    }
}

void batch_fill(struct batch *batch, struct message *const *messages, int count)
{
    batch->count = count;
    for (int i = 0; i < count; i++) {
        struct entry *entry = batch->entries[i] = &batch->storage[i];
        entry->vehicle = NULL;
        entry->is_highest = entry->time_unknown = entry->is_backlog = entry->received.clock_corrected = false;
        entry->received.arrival_ms = messages[i]->arrival_ms;
        STRING_COPY(entry->received.vehicle_id, messages[i]->vehicle_id);
        entry->outcome = decode_report(messages[i], entry) ? OUTCOME_NEW : OUTCOME_INVALID;
    }
    qsort(batch->entries, (size_t)count, sizeof(struct entry *), compare_entries);
    gather_vehicles(batch);
}

#include "server/ingest/ingest.h"

#include "common/base/memory.h"
#include "common/wire/topics.h"
#include "server/ingest/acks.h"
#include "server/ingest/sample_reader.h"
#include "server/ingest/writer.h"

#include <stdlib.h>
#include <string.h>

struct ingest {
    int count;
    struct writer writers[];
};

struct ingest *ingest_open(struct server *server)
{
    int count = server->config.ingest_connections;
    struct ingest *ingest = memory_new(1, sizeof *ingest + (size_t)count * sizeof(struct writer));
    ingest->count = count;
    for (int i = 0; i < count; i++)
        writer_open(&ingest->writers[i], server);
    return ingest;
}

void ingest_close(struct ingest *ingest)
{
    for (int i = 0; i < ingest->count; i++)
        writer_close(&ingest->writers[i]);
    free(ingest);
}

void ingest_receive(struct ingest *ingest, const char *topic, const void *payload, size_t size)
{
    metric_add(METRIC_MESSAGES_RECEIVED, 1);
    char vehicle_id[ID_SIZE];
    const char *leaf;
    if (!topic_parse(topic, vehicle_id, &leaf)) {
        note_rejection(METRIC_REJECTED_INVALID, topic, "the topic holds no valid vehicle id");
        return;
    }
    bool is_json = strcmp(leaf, TOPIC_JSON) == 0;
    size_t max_bytes = is_json ? SAMPLE_MAX_BYTES : REPORT_MAX_BYTES;
    if (size > max_bytes) {
        struct error reason;
        error_set(&reason, "it has %zu bytes; the limit is %zu", size, max_bytes);
        note_rejection(METRIC_REJECTED_OVERSIZED, vehicle_id, reason.message);
        return;
    }

    struct hashed_id vehicle = hash_id(vehicle_id);
    /* The hash's low bits choose the bucket of the vehicle's usage record. */
    struct writer *writer = &ingest->writers[(vehicle.hash >> 32) % (uint64_t)ingest->count];
    enum lane lane = is_json ? LANE_JSON : report_holds_events(payload, size) ? LANE_URGENT : LANE_ROUTINE;
    enum queue_result result = queue_add(&writer->queue, lane, vehicle, payload, size);
    if (result == QUEUE_FULL)
        note_rejection(METRIC_REJECTED_OVERLOAD, vehicle_id, "the queue is full, or the server is stopping");
    else if (result == QUEUE_OVER_QUOTA)
        note_rejection(METRIC_REJECTED_FLOOD, vehicle_id, "it sends more than ingest.vehicle_kib_per_s allows");
}

bool ingest_is_healthy(struct ingest *ingest, struct error *err)
{
    for (int i = 0; i < ingest->count; i++) {
        if (!writer_is_healthy(&ingest->writers[i], err))
            return false;
    }
    return true;
}

void ingest_start(struct ingest *ingest)
{
    for (int i = 0; i < ingest->count; i++)
        writer_start(&ingest->writers[i]);
}

void ingest_stop(struct ingest *ingest)
{
    for (int i = 0; i < ingest->count; i++)
        queue_close(&ingest->writers[i].queue);
    for (int i = 0; i < ingest->count; i++)
        writer_join(&ingest->writers[i]);
}

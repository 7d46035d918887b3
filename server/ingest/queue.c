#include "server/ingest/queue.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "server/runtime/metrics.h"

#include <stdlib.h>
#include <string.h>

enum {
    NUMBERS_PER_MS = 1000
};

void queue_init(struct queue *queue, struct quota quota)
{
    *queue = (struct queue){.usage_table.quota = quota};
    for (enum lane lane = 0; lane < LANE_COUNT; lane++)
        queue->lanes[lane].end = &queue->lanes[lane].first;
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->changed, NULL);
}

void queue_free(struct queue *queue)
{
    usage_table_free(&queue->usage_table);
}

static size_t footprint(const struct message *message)
{
    return sizeof *message + message->size;
}

static enum queue_result join_lane(struct queue *queue, struct hashed_id vehicle, struct message *message)
{
    struct vehicle_usage *usage = message->usage =
        quota_charge(&queue->usage_table, vehicle, footprint(message), clock_monotonic_ms());
    if (!usage)
        return QUEUE_OVER_QUOTA;
    /* A vehicle stays in that lane until its messages there are done, so that they keep their order. */
    if (usage->waiting >= VEHICLE_MAX_WAITING || usage->waiting_in_excess > 0)
        message->lane = LANE_EXCESS;
    if (queue->closed || queue->lanes[message->lane].bytes + footprint(message) > LANE_MAX_BYTES)
        return QUEUE_FULL;

    uint64_t by_clock = (uint64_t)message->arrival_ms * NUMBERS_PER_MS;
    message->number = queue->last_number = by_clock > queue->last_number ? by_clock : queue->last_number + 1;
    usage->waiting++;
    usage->waiting_in_excess += message->lane == LANE_EXCESS;
    queue->lanes[message->lane].bytes += footprint(message);
    metric_add(METRIC_QUEUE_BYTES, (int64_t)footprint(message));
    *queue->lanes[message->lane].end = message;
    queue->lanes[message->lane].end = &message->next;
    pthread_cond_signal(&queue->changed);
    return QUEUE_TAKEN;
}

enum queue_result queue_add(struct queue *queue, enum lane lane, struct hashed_id vehicle, const void *payload,
                            size_t size)
{
    struct message *message = memory_resize(NULL, 1, sizeof *message + size);
    *message = (struct message){.lane = lane, .is_json = lane == LANE_JSON, .arrival_ms = clock_utc_ms(), .size = size};
    STRING_COPY(message->vehicle_id, vehicle.text);
    if (size > 0)
        memcpy(message->payload, payload, size);

    pthread_mutex_lock(&queue->lock);
    enum queue_result result = join_lane(queue, vehicle, message);
    pthread_mutex_unlock(&queue->lock);
    if (result != QUEUE_TAKEN)
        free(message);
    return result;
}

/* One from each lane in turn. */
static int take_waiting(struct queue *queue, struct message **messages, int max)
{
    int count = 0;
    for (int passed_over = 0; count < max && passed_over < LANE_COUNT; queue->turn = (queue->turn + 1) % LANE_COUNT) {
        struct message *first = queue->lanes[queue->turn].first;
        passed_over = first ? 0 : passed_over + 1;
        if (!first)
            continue;
        messages[count++] = first;
        queue->lanes[queue->turn].first = first->next;
        if (!first->next)
            queue->lanes[queue->turn].end = &queue->lanes[queue->turn].first;
    }
    return count;
}

int queue_take(struct queue *queue, struct message **messages, int max)
{
    pthread_mutex_lock(&queue->lock);
    int count;
    while ((count = take_waiting(queue, messages, max)) == 0 && !queue->closed)
        pthread_cond_wait(&queue->changed, &queue->lock);
    pthread_mutex_unlock(&queue->lock);
    return count;
}

void queue_release(struct queue *queue, struct message **messages, int count)
{
    int64_t bytes = 0;
    pthread_mutex_lock(&queue->lock);
    for (int i = 0; i < count; i++) {
        messages[i]->usage->waiting--;
        messages[i]->usage->waiting_in_excess -= messages[i]->lane == LANE_EXCESS;
        queue->lanes[messages[i]->lane].bytes -= footprint(messages[i]);
        bytes += (int64_t)footprint(messages[i]);
    }
    pthread_mutex_unlock(&queue->lock);
    metric_add(METRIC_QUEUE_BYTES, -bytes);
    for (int i = 0; i < count; i++)
        free(messages[i]);
}

void queue_close(struct queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    queue->closed = true;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

bool queue_is_closed(struct queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    bool closed = queue->closed;
    pthread_mutex_unlock(&queue->lock);
    return closed;
}

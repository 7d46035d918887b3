#include "server/ingest/queue.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "server/metrics.h"

#include <stdlib.h>
#include <string.h>

enum {
    NUMBERS_PER_MS = 1000
};

void queue_init(struct queue *queue)
{
    *queue = (struct queue){.end = &queue->first};
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->changed, NULL);
}

static size_t footprint(const struct message *message)
{
    return sizeof *message + message->size;
}

bool queue_add(struct queue *queue, enum message_kind kind, const char *vehicle_id, const void *payload, size_t size)
{
    struct message *message = memory_new(1, sizeof *message + size);
    message->kind = kind;
    STRING_COPY(message->vehicle_id, vehicle_id);
    message->arrival_ms = clock_utc_ms();
    message->size = size;
    if (size > 0)
        memcpy(message->payload, payload, size);

    pthread_mutex_lock(&queue->lock);
    bool fits = !queue->closed && queue->bytes[kind] + footprint(message) <= QUEUE_MOST_BYTES;
    if (fits) {
        uint64_t by_clock = (uint64_t)message->arrival_ms * NUMBERS_PER_MS;
        message->number = queue->last_number = by_clock > queue->last_number ? by_clock : queue->last_number + 1;
        queue->bytes[kind] += footprint(message);
        metric_add(METRIC_QUEUE_BYTES, (int64_t)footprint(message));
        *queue->end = message;
        queue->end = &message->next;
        pthread_cond_signal(&queue->changed);
    }
    pthread_mutex_unlock(&queue->lock);
    if (!fits)
        free(message);
    return fits;
}

int queue_take(struct queue *queue, struct message **messages, int most)
{
    pthread_mutex_lock(&queue->lock);
    while (!queue->first && !queue->closed)
        pthread_cond_wait(&queue->changed, &queue->lock);
    int count = 0;
    for (; queue->first && count < most; queue->first = queue->first->next)
        messages[count++] = queue->first;
    if (!queue->first)
        queue->end = &queue->first;
    pthread_mutex_unlock(&queue->lock);
    return count;
}

void queue_release(struct queue *queue, struct message **messages, int count)
{
    pthread_mutex_lock(&queue->lock);
    for (int i = 0; i < count; i++) {
        queue->bytes[messages[i]->kind] -= footprint(messages[i]);
        metric_add(METRIC_QUEUE_BYTES, -(int64_t)footprint(messages[i]));
    }
    pthread_mutex_unlock(&queue->lock);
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

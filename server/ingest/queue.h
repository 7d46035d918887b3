/* Messages between the broker and the database, in order of arrival, in bounded memory. Safe from any thread. */
#pragma once

#include "common/battery/battery_type.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum message_kind {
    MESSAGE_REPORT,
    MESSAGE_JSON,
    MESSAGE_KIND_COUNT,
};

/* For each kind apart: agents send their reports again, and must not crowd out JSON samples, which no one does. */
enum {
    QUEUE_MOST_BYTES = 16 << 20
};

struct message {
    struct message *next;
    enum message_kind kind;
    char vehicle_id[ID_SIZE];
    int64_t arrival_ms;
    uint64_t number; /* rises, and stays apart from other servers' and earlier runs' */
    size_t size;
    char payload[];
};

struct queue {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct message *first, **end;
    size_t bytes[MESSAGE_KIND_COUNT];
    uint64_t last_number;
    bool closed;
};

void queue_init(struct queue *queue);

/* Copies the message. False if there is no room, or the queue is closed. */
bool queue_add(struct queue *queue, enum message_kind kind, const char *vehicle_id, const void *payload, size_t size);

/* Waits for messages and takes up to `most`. Gives 0 only once the queue is closed and empty. They count against the
 * limit until queue_release frees them. */
int queue_take(struct queue *queue, struct message **messages, int most);
void queue_release(struct queue *queue, struct message **messages, int count);

void queue_close(struct queue *queue);
bool queue_is_closed(struct queue *queue);

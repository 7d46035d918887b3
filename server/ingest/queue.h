/* Messages between the broker and the database, in bounded memory. Safe from any thread.
 *
 * They wait in several lanes, each with its own size limit and its own share of every batch. So a fleet's backlog holds
 * up no alarm, reports (which are sent again) crowd out no JSON sample (which is not), and a flood delays only itself.
 */
#pragma once

#include "server/ingest/quotas.h"

#include <pthread.h>
#include <stdbool.h>

enum lane {
    LANE_URGENT,  /* reports with events */
    LANE_JSON,    /* JSON samples */
    LANE_ROUTINE, /* everything else */
    LANE_EXCESS,  /* whatever comes from a vehicle that has too much waiting already */
    LANE_COUNT,
};

enum {
    LANE_MAX_BYTES = 6 << 20,
    VEHICLE_MAX_WAITING = 128, /* twice what an agent has on its way */
};

struct message {
    struct message *next;
    struct vehicle_usage *usage;
    enum lane lane;
    bool is_json;
    char vehicle_id[ID_SIZE];
    int64_t arrival_ms;
    uint64_t number; /* rises, and stays apart from other servers' and earlier runs' */
    size_t size;
    char payload[];
};

struct queue {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct {
        struct message *first, **end;
        size_t bytes;
    } lanes[LANE_COUNT];
    enum lane turn;
    struct usage_table usage_table;
    uint64_t last_number;
    bool closed;
};

void queue_init(struct queue *queue, struct quota quota);

/* It must be empty. */
void queue_free(struct queue *queue);

enum queue_result {
    QUEUE_TAKEN,
    QUEUE_FULL, /* or closed */
    QUEUE_OVER_QUOTA,
};

/* Copies the message. `lane` is any but LANE_EXCESS. */
enum queue_result queue_add(struct queue *queue, enum lane lane, struct hashed_id vehicle, const void *payload,
                            size_t size);

/* Waits for messages and takes up to `max`. Gives 0 only once the queue is closed and empty. They count against the
 * limits until queue_release frees them. */
int queue_take(struct queue *queue, struct message **messages, int max);
void queue_release(struct queue *queue, struct message **messages, int count);

void queue_close(struct queue *queue);
bool queue_is_closed(struct queue *queue);

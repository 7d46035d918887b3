/* The vehicle's side of common/wire/pack_memory.h, for packs that have an id. */
#pragma once

#include "agent/link/retry.h"
#include "agent/link/uplink.h"
#include "agent/run/saved.h"
#include "common/base/logging.h"
#include "common/wire/pack_memory.h"

#include <pthread.h>

struct pack_offer {
    char pack_id[ID_SIZE]; /* empty once it is answered */
    struct text message;
    struct retry retry;
};

struct pack_exchange {
    char pack_id[ID_SIZE]; /* aboard */
    double watched_s, next_offer_s;

    pthread_mutex_t lock;        /* of what follows */
    struct pack_offer offers[2]; /* of the pack aboard, and of the one before */
    json_object *answer;         /* from a longer observation than ours */
    struct pack_memory answered;
    struct log_budget complaints;
};

void pack_exchange_init(struct pack_exchange *exchange);
void pack_exchange_free(struct pack_exchange *exchange);

/* A downlink's `receive`. */
void pack_exchange_receive(void *context, const void *payload, size_t size);

/* Asks what is known of a pack that has come aboard. */
void pack_exchange_meet(struct pack_exchange *exchange, const struct saved *saved, const char *pack_id);

/* Offers what was last saved of a pack that has left. */
void pack_exchange_part(struct pack_exchange *exchange, const struct saved *saved, const char *pack_id);

/* After each run of the gauge. Sends what is due, and while the vehicle is at rest takes over what the server knew,
 * with no jump in the charge shown. Returns whether it may have done that. */
bool pack_exchange_step(struct pack_exchange *exchange, struct monitor *monitor, struct uplink *uplink);
